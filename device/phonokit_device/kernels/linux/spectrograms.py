"""The U-Net's way in and out."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ, ENVELOPE_RATE_HZ
from phonokit_core.streaming import TICKS_PER_S
from phonokit_device.kernels.linux.numbers import Ints, buffer, round_shift, square_roots, unpack

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

_STEP = EAR_RATE_HZ // ENVELOPE_RATE_HZ
_TICK = ENVELOPE_RATE_HZ // TICKS_PER_S


class Clips:
    def __init__(self, hop: int) -> None:
        self._hop = hop
        self._samples: list[int] = []

    def push(self, samples: "Values") -> list[memoryview]:
        self._samples.extend(samples)
        clips = []
        while len(self._samples) >= CLIP_SAMPLES:
            clips.append(buffer(self._samples[:CLIP_SAMPLES]))
            del self._samples[: self._hop]
        return clips


class BandPass:
    def __init__(self, spec: "Part") -> None:
        self._backwards = unpack(spec["response"])[::-1].copy()

    def push(self, clip: "Values") -> memoryview:
        history = np.zeros(2 * CLIP_SAMPLES - 1, np.int64)
        history[CLIP_SAMPLES - 1 :] = 64 * np.array(clip, np.int64) - 64 * sum(clip) // CLIP_SAMPLES
        return buffer(round_shift(np.correlate(history, self._backwards), 24))


class _Blocks:
    """A frame is eight hops long, so each transform is eight products with the clip laid out as one hop a row."""

    def __init__(self, spec: "Part") -> None:
        self._frames, self._first = spec["frames"], spec["length"] // 2
        self._basis = unpack(spec["basis"]).reshape(spec["length"] // spec["hop"], spec["hop"], -1)
        self._rows = self._frames + len(self._basis) - 1, spec["hop"]

    def _analyse(self, clip: "Values") -> tuple[Ints, Ints]:
        rows = np.zeros(self._rows, np.int64)
        rows.ravel()[self._first : self._first + CLIP_SAMPLES] = np.asarray(clip)
        sums = np.sum([rows[at : at + self._frames] @ part for at, part in enumerate(self._basis)], axis=0)
        real, imaginary = np.hsplit(round_shift(sums, 21), 2)
        return real, imaginary


class LogMel(_Blocks):
    def __init__(self, spec: "Part") -> None:
        super().__init__(spec)
        self._bands = unpack(spec["bands"]).reshape(-1, self._basis.shape[-1] // 2)
        self._steps = unpack(spec["steps"])

    def push(self, clip: "Values") -> memoryview:
        real, imaginary = self._analyse(clip)
        amplitudes = square_roots(np.inner(real * real + imaginary * imaginary, self._bands) >> 15)
        return buffer(np.digitize(amplitudes, self._steps) - 128)


class GriffinLim(_Blocks):
    def __init__(self, spec: "Part") -> None:
        super().__init__(spec)
        self._rounds, self._weights = spec["rounds"], unpack(spec["weights"])
        self._amplitudes = np.roll(unpack(spec["amplitudes"]), -128)  # A negative pixel counts from the end.
        self._phase = np.hsplit(unpack(spec["phase"]).reshape(self._frames, -1), 2)
        self._inverse = unpack(spec["inverse"]).reshape(-1, self._basis.shape[-1] // 2)

    def push(self, image: "Values") -> memoryview:
        wanted = round_shift(self._amplitudes[np.asarray(image).reshape(self._frames, -1)] @ self._inverse, 15)
        clip = self._synthesise(*(round_shift(wanted * part, 15) for part in self._phase))
        for _ in range(self._rounds):
            real, imaginary = self._analyse(clip)
            real[(real == 0) & (imaginary == 0)] = 1
            found = square_roots(real * real + imaginary * imaginary)
            clip = self._synthesise(*((part * wanted + (found >> 1)) // found for part in (real, imaginary)))
        return buffer(round_shift(clip, 6).clip(-32768, 32767))

    def _synthesise(self, real: Ints, imaginary: Ints) -> Ints:
        rows, spectra = np.zeros(self._rows, np.int64), np.hstack([real, imaginary])
        for at, part in enumerate(self._basis):
            rows[at : at + self._frames] += np.inner(spectra, part)
        return round_shift(round_shift(rows.ravel()[self._first : self._first + CLIP_SAMPLES], 15) * self._weights, 15)


class Overlap:
    def __init__(self, hop: int) -> None:
        self._hop = hop // _STEP
        self._rests: list[Ints] = []  # What each recent clip holds beyond the final samples.
        self._final: list[int] = []

    def push(self, clip: "Values") -> list[memoryview]:
        self._rests.append(np.array(clip[::_STEP], np.int64))
        return self._advance(self._hop)

    def finish(self) -> list[memoryview]:
        return self._advance(len(self._rests[-1]) if self._rests else 0)

    def _advance(self, count: int) -> list[memoryview]:
        for index in range(count):
            values = [int(rest[index]) for rest in self._rests if index < len(rest)]
            self._final.append(sum(values) // len(values))
        self._rests = [rest[count:] for rest in self._rests if len(rest) > count]
        ticks = [buffer(self._final[at - _TICK : at]) for at in range(_TICK, len(self._final) + 1, _TICK)]
        del self._final[: len(ticks) * _TICK]
        return ticks
