"""The noise cancellers. Each takes a tick of the heart and of the noise, and gives the int16 sound that is final."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.vest import FIRST_BIN, FRAME_HOP, FRAME_SAMPLES, LEAK_SAMPLES, NEIGHBOURS, TICK_SAMPLES, USUAL_FRAMES
from phonokit_core.vest.wiener import WEIGHT_BITS
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, dot, saturate, square_root
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values

_BINS = np.arange(FIRST_BIN, FRAME_SAMPLES // 2)
_POOLED = 2 * NEIGHBOURS + 1
_LEAD = FRAME_SAMPLES - FRAME_HOP
_UNIT = 384 << 15  # Half the frame, times the 1.5 to which the squared windows add up; in Q15.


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


class Subband:
    """A complex Q20 gain for each bin, from noise to heart. It needs 64 bits. See docs/reference/methods/vest.md.

    Before the first sample and after the last, that sample repeats. The basis is the Q15 window times Q15 cosines,
    >> 15; the spectra are sums >> 15; an estimate is a product >> 20, limited to +-2^24; and the frames' sum is divided
    into int16 steps. Those four round half up, and all else down. A frame's parts are divided by at least 1/256 of the
    largest of them, so they are within 2^16, and their running sums within 2^43.
    """

    def __init__(self, spec: "Part") -> None:
        self._spec, cosines = spec, array(spec["cosines"])
        turns = np.outer(np.arange(FRAME_SAMPLES), _BINS)
        tones = cosines[np.hstack([turns, turns + FRAME_SAMPLES // 4]) % FRAME_SAMPLES]
        self._basis = ((array(spec["window"])[:, None] * tones + (1 << 14)) >> 15).astype(np.float64)
        self._waiting = np.empty((2, 0), np.int64)
        self._added = np.zeros(FRAME_SAMPLES, np.int64)
        self._gain = np.zeros((2, len(_BINS)), np.int64)
        self._sums = np.zeros((4, len(_BINS)), np.int64)  # The cross-spectrum's parts, the noise's and heart's power.
        self._usual = np.zeros(len(_BINS), np.int64)
        self._frames = self._count_q16 = self._squares_q16 = self._owed = 0

    def push(self, heart: "Values", noise: "Values") -> Ints:
        self._owed += len(heart)
        self._waiting = np.hstack([self._waiting, np.array([heart, noise])])
        if not self._frames:
            self._waiting = np.pad(self._waiting, ((0, 0), (_LEAD, 0)), "edge")
        return self._run()

    def finish(self) -> Ints:
        if self._owed:
            self._waiting = np.pad(self._waiting, ((0, 0), (0, FRAME_SAMPLES - 1)), "edge")
        return self._run()

    def _run(self) -> Ints:
        cleaned = [np.empty(0, np.int64)]
        while self._waiting.shape[1] >= FRAME_SAMPLES:
            spectra = (dot(self._waiting[:, :FRAME_SAMPLES], self._basis) + (1 << 14)) >> 15
            self._added += dot(self._estimate(*spectra.reshape(2, 2, -1)).ravel(), self._basis.T)
            if self._frames * FRAME_HOP > _LEAD:
                cleaned.append(self._waiting[0, :FRAME_HOP] - (self._added[:FRAME_HOP] + _UNIT // 2) // _UNIT)
            self._waiting, self._added = self._waiting[:, FRAME_HOP:], np.pad(self._added[FRAME_HOP:], (0, FRAME_HOP))
        result = saturate(np.concatenate(cleaned))[: self._owed]
        self._owed -= len(result)
        return result

    def _estimate(self, heart: Ints, noise: Ints) -> Ints:
        spec, keep = self._spec, (1 << 16) - self._spec["forget_q16"]
        self._frames += 1
        residue = _pooled(((heart - self._predict(noise)) ** 2).sum(axis=0)) // _POOLED
        self._usual += (residue - self._usual) // min(self._frames, USUAL_FRAMES)
        parts = np.vstack([heart, noise])
        scale = np.maximum(square_root(residue + (self._usual >> 2)), (np.abs(parts).max(0) >> 8) + 1)
        a, b, c, d = (parts << 8) // scale
        self._sums -= self._sums * spec["forget_q16"] >> 16
        self._sums += [a * c + b * d, b * c - a * d, c * c + d * d, a * a + b * b]
        self._count_q16 = (self._count_q16 * keep >> 16) + (1 << 16)
        self._squares_q16 = (self._squares_q16 * keep * keep >> 32) + (1 << 16)

        forth, back = ((self._sums[:2] << 20) // (power + 1) for power in self._sums[2:])
        coherence_q16 = np.clip((forth * back).sum(axis=0) >> 24, 0, 1 << 16)
        frames_q8 = self._count_q16**2 // (self._squares_q16 << 8)
        above_q8 = _pooled(coherence_q16) * frames_q8 // (_POOLED << 16) - spec["closed_q8"]
        gate_q8 = np.clip((above_q8 << 8) // (spec["open_q8"] - spec["closed_q8"]), 0, 256)
        self._gain = np.clip(forth, -1 << 26, 1 << 26) * gate_q8 >> 8
        return self._predict(noise)

    def _predict(self, noise: Ints) -> Ints:
        (a, b), (c, d) = self._gain, noise
        return np.clip((np.array([a * c - b * d, a * d + b * c]) + (1 << 19)) >> 20, -1 << 24, 1 << 24)


def _pooled(values: Ints) -> Ints:
    return np.convolve(values, np.ones(_POOLED, np.int64), "same")
