"""The subband canceller. It runs only on Linux, and uses 64 bits."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.vest import FIRST_BIN, FRAME_HOP, FRAME_SAMPLES, NEIGHBOURS, USUAL_FRAMES
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import dot, saturate, square_root
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

_BINS = np.arange(FIRST_BIN, FRAME_SAMPLES // 2)
_POOLED = 2 * NEIGHBOURS + 1
_LEAD = FRAME_SAMPLES - FRAME_HOP
_UNIT = 384 << 15  # Half the frame, times the 1.5 to which the squared windows add up; in Q15.


class Subband:
    """A complex Q20 gain for each bin, from noise to heart. docs/vest.md gives the steps.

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
