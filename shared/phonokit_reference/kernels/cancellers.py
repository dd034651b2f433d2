"""The noise cancellers. Each takes a tick of the heart and of the noise, and gives the int16 sound that is final."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.vest import LEAK_SAMPLES, TICK_SAMPLES
from phonokit_core.vest.wiener import WEIGHT_BITS
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, saturate

if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Values


class Packer:
    """Channels as interleaved little-endian bytes. `silence` is a tick of zeros."""

    def silence(self) -> Ints:
        return np.zeros(TICK_SAMPLES, np.int64)

    def pack(self, channels: list["Values"]) -> bytes:
        return np.array(channels).T.astype("<i2").tobytes()


class Nlms:
    """The leaky normalised LMS filter, with Q28 weights and at most 2^10 taps, from zeros.

    The estimate is the sum of ((weight >> 14) * noise) >> 10, then >> 4, all but the first shift rounding half up. The
    error is saturated. The norm is the noise's sum of squares >> 10, plus 1. Each weight gains `_step`'s mantissa times
    its sample, shifted right with rounding half up: at most 2^24. Before every eighth gain it is limited to +-2^29,
    and loses the leakage of all eight: ((weight >> 14) * `leak` >> `leak_shift`), rounding half up.
    """

    def __init__(self, spec: "Parameters") -> None:
        self._spec = spec
        self._weights = np.zeros(spec["taps"], np.int64)
        self._history = History(spec["taps"] - 1, 0)

    def push(self, heart: "Values", noise: "Values") -> Ints:
        spec, weights, joined = self._spec, self._weights, self._history.extend(noise)
        squares = np.cumsum(np.append(0, joined * joined))
        norms, errors = ((squares[len(weights) :] - squares[: len(heart)] >> 10) + 1).tolist(), []
        for at, sample in enumerate(map(int, heart)):
            recent = joined[at : at + len(weights)]
            estimate = int((((weights >> 14) * recent + 512) >> 10).sum()) + 8 >> 4
            errors.append(max(-32768, min(32767, sample - estimate)))
            mantissa, shift = _step(spec["step_q15"] * errors[-1], norms[at])
            if at % LEAK_SAMPLES == LEAK_SAMPLES - 1:
                np.clip(weights, -1 << 29, 1 << 29, out=weights)
                weights -= ((weights >> 14) * spec["leak"] + (1 << spec["leak_shift"] >> 1)) >> spec["leak_shift"]
            weights += (mantissa * recent + (1 << shift >> 1)) >> shift
        return np.array(errors)

    def finish(self) -> Ints:
        return np.empty(0, np.int64)


def _step(numerator: int, norm: int) -> tuple[int, int]:
    """8 * numerator / norm as 15 bits and a right shift of 6 to 30. It uses the norm's top 15 bits."""
    down, up = max(0, norm.bit_length() - 15), max(0, 30 - abs(numerator).bit_length())
    quotient = (abs(numerator) << up) // (norm >> down)
    excess = max(0, quotient.bit_length() - 15)
    shift = down + up - excess - 3
    return (0, 30) if shift > 30 else ((quotient >> excess) * (1 if numerator > 0 else -1), max(shift, 6))


class Blocks:
    """Filters one block at a time, with Q20 weights that `solve` finds from mean products in Q16, rounded down.

    Those are of the last `length` samples, less their mean rounded down, with zeros beyond them; so a short last block
    is filtered as well as the others. The estimate, from the noise less that mean, is rounded half up.
    """

    def __init__(self, spec: "Parameters", solve: Callable[[int, list[int], list[int]], "Values"]) -> None:
        self._taps, self._length, self._solve = spec["taps"], spec["block_ticks"] * TICK_SAMPLES, solve
        self._sound, self._new = np.empty((2, 0), np.int64), 0

    def push(self, heart: "Values", noise: "Values") -> Ints:
        self._sound = np.hstack([self._sound[:, -self._length - self._taps :], np.array([heart, noise])])
        self._new += len(heart)
        return self.finish() if self._new == self._length else np.empty(0, np.int64)

    def finish(self) -> Ints:
        new, self._new = self._new, 0
        if not new:
            return np.empty(0, np.int64)
        block = self._sound[:, -self._length :]
        means = block.sum(axis=1, keepdims=True) // block.shape[1]
        heart, noise = (block - means).astype(np.float64)  # Their sums of products are below 2^53.

        def mean_products(later: np.ndarray, earlier: np.ndarray, lags: int) -> list[int]:
            sums = np.correlate(np.pad(later, (0, lags - 1)), earlier)
            return [(int(total) << 16) // len(later) for total in sums]

        products = (mean_products(sound, noise, self._taps) for sound in (noise, heart))
        weights = np.array(self._solve(mean_products(heart, heart, 1)[0], *products), np.int64)
        estimate = np.convolve(self._sound[1] - means[1], weights)[: self._sound.shape[1]]
        return saturate(self._sound[0, -new:] - ((estimate[-new:] + (1 << WEIGHT_BITS >> 1)) >> WEIGHT_BITS))


class Toeplitz:
    """The exact product of a symmetric Toeplitz matrix, given by its first column, with a vector."""

    def __init__(self, column: list[int]) -> None:
        self._diagonals = np.array(column[:0:-1] + column, np.int64)

    def multiply(self, vector: list[int]) -> list[int]:
        return list(np.convolve(self._diagonals, np.array(vector, np.int64), "valid").tolist())
