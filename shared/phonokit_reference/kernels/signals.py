"""Kernels on a whole window of int16 values: a signal. Those that change one do so in place, and return it."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import dot, saturate, windows
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values


class Moments:
    """For one tick: the sum, the sums of each square's upper bits and of its lower 15, the lowest and the highest."""

    def push(self, samples: "Values") -> list[int]:
        tick = np.asarray(samples)
        return [int(tick.sum()), *split_squares(tick), int(tick.min()), int(tick.max())]


def split_squares(values: Ints) -> list[int]:
    squares = values * values
    return [int((squares >> 15).sum()), int((squares & 32767).sum())]


class Window:
    """Collects ticks. `close` gives ((sample - mean) * gain) >> shift, rounded half up and saturated, followed by zeros
    up to `size`; and keeps, as they were, the samples from one hop on. The gain is below 2^14.
    """

    def __init__(self, spec: "Parameters") -> None:
        self._hop, self._size = spec["hop_ticks"], spec["size"]
        self._ticks: list[Ints] = []

    def push(self, samples: "Values") -> None:
        self._ticks.append(np.asarray(samples))

    def close(self, mean: int, gain: int, shift: int) -> Ints:
        samples, self._ticks = np.concatenate(self._ticks), self._ticks[self._hop :]
        return np.pad(saturate(((samples - mean) * gain + (1 << shift >> 1)) >> shift), (0, self._size - len(samples)))


class Circular:
    """Filters every `stride`th value of a signal, as if those values repeated without end.

    With R rows of Q14 taps, output R k + r is row r against the values from R k - `before` on, rounded half up and
    saturated. A row's magnitudes sum to less than 4, so that fits 32 bits.
    """

    def __init__(self, spec: "Part") -> None:
        self._taps, self._before = array(spec["taps"]).reshape(spec["rows"], -1).T, spec["before"]

    def apply(self, signal: "Values", stride: int) -> "Values":
        values, (length, rows) = np.asarray(signal)[::stride], self._taps.shape
        around = values.take(np.arange(len(values) + length) - self._before, mode="wrap")
        values[:] = saturate((dot(windows(around, len(values) // rows, rows, length), self._taps).ravel() + 8192) >> 14)
        return signal


class Transform:
    """The discrete wavelet transform, periodised and in place: level j's details are at the odd multiples of 2^(j-1).

    Each level divides by the square root of 2, so that coefficients keep the signal's range.
    """

    def __init__(self, spec: "Part") -> None:
        self._levels = spec["levels"]
        self._analysis, self._synthesis = Circular(spec["analysis"]), Circular(spec["synthesis"])

    def forward(self, signal: "Values") -> "Values":
        for level in range(self._levels):
            self._analysis.apply(signal, 1 << level)
        return signal

    def inverse(self, signal: "Values") -> "Values":
        for level in reversed(range(self._levels)):
            self._synthesis.apply(signal, 1 << level)
        return signal

    def spread(self, signal: "Values", level: int) -> list[int]:
        """A level's mean, rounded half up; the sums of the distances from it (each at most 32767) and squares."""
        values = details(signal, level)
        mean = (2 * int(values.sum()) + len(values)) // (2 * len(values))
        distances = np.minimum(np.abs(values - mean), 32767)
        return [mean, int(distances.sum()), *split_squares(distances)]

    def shrink(self, signal: "Values", level: int, threshold: int) -> None:
        """Soft thresholding."""
        values = details(signal, level)
        values -= np.clip(values, -threshold, threshold)

    def remove(self, signal: "Values", level: int, mean: int, limit: int) -> None:
        """Set to zero what lies more than `limit` from the mean."""
        values = details(signal, level)
        values[np.abs(values - mean) > limit] = 0


def details(signal: "Values", level: int) -> Ints:
    return np.asarray(signal)[1 << level >> 1 :: 1 << level]


class PeakFinder:
    def total(self, signal: "Values") -> int:
        """The sum of at most 2^16 values."""
        return int(np.asarray(signal).sum())

    def find(self, signal: "Values", height: int, distance: int) -> list[int]:
        """The places of the peaks of at least `height`, which is not negative. The signal is of no use afterwards.

        A flat peak is at its middle. From the tallest down, the earlier first, each removes those within `distance`.
        """
        signal = np.asarray(signal)
        changes = np.flatnonzero(np.diff(signal))
        rises = signal[changes + 1] > signal[changes]
        tops = np.flatnonzero(rises[:-1] & ~rises[1:])
        places = (changes[tops] + 1 + changes[tops + 1]) // 2
        places, found = places[signal[places] >= height], []
        while len(places):
            found.append(int(places[signal[places].argmax()]))
            places = places[np.abs(places - found[-1]) >= distance]
        return sorted(found)
