"""The U-Net's way in and out. These run only on Linux, and use 64 bits. Between kernels, sound is in Q6."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ, ENVELOPE_RATE_HZ
from phonokit_core.streaming import TICKS_PER_S
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import dot, saturate, square_root, windows
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

_STEP = EAR_RATE_HZ // ENVELOPE_RATE_HZ
_TICK = ENVELOPE_RATE_HZ // TICKS_PER_S


def _round(values: Ints, bits: int) -> Ints:
    return (values + (1 << bits >> 1)) >> bits


class Clips:
    """The 2 s clips that these samples complete, one every `hop` samples."""

    def __init__(self, hop: int) -> None:
        self._hop, self._waiting = hop, np.empty(0, np.int64)

    def push(self, samples: "Values") -> list[Ints]:
        joined = np.concatenate([self._waiting, np.asarray(samples)])
        starts = range(0, len(joined) - CLIP_SAMPLES + 1, self._hop)
        self._waiting = joined[len(starts) * self._hop :]
        return [joined[start : start + CLIP_SAMPLES] for start in starts]


class BandPass:
    """A clip in Q6, less its mean rounded down, convolved with a Q24 impulse response; rounded half up."""

    def __init__(self, spec: "Part") -> None:
        self._response = array(spec["response"]).astype(np.float64)

    def push(self, clip: "Values") -> Ints:
        clip = np.asarray(clip)
        centred = (clip << 6) - (clip.sum() << 6) // len(clip)
        return _round(np.convolve(centred.astype(np.float64), self._response)[: len(clip)].astype(np.int64), 24)


class _Frames:
    """`basis` has a row for each sample of a frame: in Q15, the window times each bin's cosine, and then its -sine."""

    def __init__(self, spec: "Part") -> None:
        self._hop, self._frames = spec["hop"], spec["frames"]
        self._basis = array(spec["basis"]).reshape(spec["length"], -1).astype(np.float64)
        self._margin = spec["length"] // 2

    def _spectra(self, clip: Ints) -> Ints:
        """(frame, part, bin), as amplitudes: the sums >> 21, rounded half up. Beyond the clip are zeros."""
        frames = windows(np.pad(clip, (self._margin, 2 * self._margin)), self._frames, self._hop, len(self._basis))
        return _round(dot(frames, self._basis), 21).reshape(self._frames, 2, -1)


class LogMel(_Frames):
    """An int8 image: -128, plus the number of `steps` whose square a band's power reaches.

    That power is the sum of the bins' powers times Q15 weights, rounded down.
    """

    def __init__(self, spec: "Part") -> None:
        super().__init__(spec)
        self._bands, self._steps = array(spec["bands"]).reshape(-1, self._basis.shape[1] // 2), array(spec["steps"])

    def push(self, clip: "Values") -> Ints:
        power = (self._spectra(np.asarray(clip)) ** 2).sum(axis=1) @ self._bands.T >> 15
        return np.searchsorted(self._steps**2, power.ravel(), "right") - 128


class GriffinLim(_Frames):
    """From an int8 image to a clip of int16.

    Each pixel's amplitude is looked up, and spread over the bins by Q15 weights. The first parts are those times the
    Q15 `phase`. Each round sets a part to part * wanted / magnitude, with the magnitude's root rounded down and the
    quotient half up; where the magnitude is 0, the phase is 0. Frames are added up, >> 15, and multiplied by a Q15
    weight for each sample. Every shift rounds half up.
    """

    def __init__(self, spec: "Part") -> None:
        super().__init__(spec)
        self._rounds = spec["rounds"]
        self._amplitudes, self._weights = array(spec["amplitudes"]), array(spec["weights"])
        self._phase = array(spec["phase"]).reshape(self._frames, 2, -1)
        self._inverse = array(spec["inverse"]).reshape(-1, self._basis.shape[1] // 2)

    def push(self, image: "Values") -> Ints:
        amplitudes = self._amplitudes[np.asarray(image) + 128].reshape(self._frames, -1)
        wanted = _round(dot(amplitudes, self._inverse), 15)[:, None]
        zero_phase = np.hstack([wanted, np.zeros_like(wanted)])
        clip = self._clip(_round(wanted * self._phase, 15))
        for _ in range(self._rounds):
            parts = self._spectra(clip)
            found = square_root((parts**2).sum(axis=1, keepdims=True))
            clip = self._clip(np.where(found, (parts * wanted + found // 2) // np.maximum(found, 1), zero_phase))
        return saturate(_round(clip, 6))

    def _clip(self, spectra: Ints) -> Ints:
        frames = dot(spectra.reshape(self._frames, -1), self._basis.T)
        places = np.arange(self._frames)[:, None] * self._hop + np.arange(len(self._basis))
        total = np.bincount(places.ravel(), frames.ravel())[self._margin :][:CLIP_SAMPLES].astype(np.int64)
        return _round(_round(total, 15) * self._weights, 15)


class Overlap:
    """Of every fifth sample, the mean over the clips that hold it, rounded down: in whole ticks, once final."""

    def __init__(self, hop: int) -> None:
        self._hop = hop // _STEP
        self._open = np.zeros((2, CLIP_SAMPLES // _STEP), np.int64)  # Sums and counts.
        self._final = np.empty(0, np.int64)

    def push(self, clip: "Values") -> list[Ints]:
        self._open[0] += np.asarray(clip)[::_STEP]
        self._open[1] += 1
        return self._release(self._hop)

    def finish(self) -> list[Ints]:
        return self._release(int(np.count_nonzero(self._open[1])))

    def _release(self, count: int) -> list[Ints]:
        final = np.concatenate([self._final, self._open[0, :count] // self._open[1, :count]])
        self._open = np.pad(self._open[:, count:], ((0, 0), (0, count)))
        whole, self._final = np.split(final, [len(final) // _TICK * _TICK])
        return list(whole.reshape(-1, _TICK))
