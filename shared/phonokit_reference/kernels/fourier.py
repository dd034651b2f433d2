"""The FFT, and what is made from it: the Hilbert envelope and its spectrum."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.papers import SPECTRUM_STEP
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import saturate, square_root
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values


class Fourier:
    """A radix-2 FFT by decimation in time, of at most 2^13 points, with Q14 twiddles.

    Each product with a twiddle is rounded half up. The forward transform does not scale, so its values are within 2^28.
    The inverse halves after each stage, rounding half up. A magnitude is the square root, rounded down, of two parts
    that are each limited to +-32767; it is then saturated.
    """

    def __init__(self, spec: "Part") -> None:
        cosines = array(spec["cosines"])  # Over half a turn, with both ends.
        self._size = 2 * (len(cosines) - 1)
        self._cos, self._sin = cosines[:-1], cosines[np.abs(np.arange(self._size // 2) - self._size // 4)]
        self._order = np.zeros(1, np.int64)
        while len(self._order) < self._size:
            self._order = np.concatenate([2 * self._order, 2 * self._order + 1])

    def envelope(self, signal: "Values") -> "Values":
        """The magnitude of the analytic signal."""
        half = self._size // 2
        one_sided = np.concatenate([[1], np.full(half - 1, 2), [1], np.zeros(half - 1, np.int64)])
        real, imaginary = self._transform(np.asarray(signal), np.zeros(len(signal), np.int64), 0)
        # Swapping the parts makes the forward transform an inverse one.
        np.asarray(signal)[:] = _magnitudes(*self._transform(imaginary * one_sided, real * one_sided, 1))
        return signal

    def spectrum(self, envelope: "Values", bins: int) -> Ints:
        """The first magnitudes, from parts >> 8. The input is sums of 8 values, less their mean, then zeros."""
        sums = np.asarray(envelope).reshape(-1, SPECTRUM_STEP).sum(axis=1)
        padded = np.pad(sums - sums.sum() // len(sums), (0, self._size - len(sums)))
        real, imaginary = self._transform(padded, np.zeros_like(padded), 0)
        return _magnitudes(real[:bins] >> 8, imaginary[:bins] >> 8)

    def _transform(self, real: Ints, imaginary: Ints, halve: int) -> tuple[Ints, Ints]:
        parts, span = np.array([real, imaginary])[:, self._order], 1
        while span < self._size:
            pairs = parts.reshape(2, -1, 2, span)
            upper, (re, im), step = pairs[:, :, 0], pairs[:, :, 1], self._size // (2 * span)
            cos, sin = self._cos[::step], self._sin[::step]
            turned = np.array([_times(re, cos) + _times(im, sin), _times(im, cos) - _times(re, sin)])
            parts, span = (np.stack([upper + turned, upper - turned], axis=2) + halve) >> halve, 2 * span
        real, imaginary = parts.reshape(2, -1)
        return real, imaginary


def _times(values: Ints, twiddles: Ints) -> Ints:
    return (values * twiddles + 8192) >> 14


def _magnitudes(real: Ints, imaginary: Ints) -> Ints:
    return saturate(square_root(np.minimum(np.abs(real), 32767) ** 2 + np.minimum(np.abs(imaginary), 32767) ** 2))
