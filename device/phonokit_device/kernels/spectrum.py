"""From one tick of sound to the network's input."""

import sys

from phonokit_core.streaming import TICKS_PER_S
from phonokit_core.track import BANDS, FEATURE_LIMIT, FEATURES, LOW_TICK_SAMPLES, MEAN_FRAMES, RATE_HZ, TICK_FRAMES
from phonokit_device.kernels.buffers import Delay, build_once, int32s, zeros32
from phonokit_device.kernels.filters import correlate, filter_taps
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from phonokit_core.protocols import Parameters, Part, Values

_TICK_SAMPLES = RATE_HZ // TICKS_PER_S, LOW_TICK_SAMPLES


class Bands:
    def __init__(self, spec: "Part") -> None:
        sizes: Sequence[int] = _TICK_SAMPLES
        if "frame_samples" in spec:
            sizes = [size * spec["tick_frames"] for size in spec["frame_samples"]]
        self._delays = [Delay(history, size) for history, size in zip(spec["histories"], sizes)]
        self._bank, self._pairs, self._out = build_once(spec, _build_bank)

    def push(self, sound: "Values", low: "Values") -> "Values":
        delays, pairs, out = self._delays, self._pairs, self._out
        delays[0].push(sound)
        delays[1].push(low)
        for source, start, taps, windows, levels in self._bank:
            windows[0], windows[2] = start, 0
            correlate(delays[source].values, taps, pairs, windows)
            log_amplitude(pairs, out, levels)
        return out


def _build_bank(spec: "Part") -> "tuple[Sequence[tuple[int, int, Values, Values, Values]], Values, Values]":
    bank, count, frames = [], len(spec["bank"]), TICK_FRAMES
    if "tick_frames" in spec:
        frames = spec["tick_frames"]
    pairs = zeros32(2 * frames * max(band["points"] for band in spec["bank"]))
    for index in range(count):
        band = spec["bank"].pop(0)  # Freed as soon as it is built.
        start, points = spec["histories"][band["source"]] + band["start"], band["points"]
        # The two rows take turns, and the window moves on when they wrap.
        limit = start + frames * points * band["hop"]
        windows = int32s(start, 0, 0, limit, len(band["taps"]) // 2, 0, 1, 2, band["hop"])
        levels = int32s(index, count, frames, points, spec["floor"])
        bank.append((band["source"], start, filter_taps(band), windows, levels))
    return bank, pairs, zeros32(frames * count)


class Features:
    def __init__(self, spec: "Parameters") -> None:
        self._state = zeros32(2 * BANDS + MEAN_FRAMES * BANDS // 2)
        self._means = memoryview(self._state)[:BANDS]
        self._out = build_once(spec, lambda _: zeros32(TICK_FRAMES * FEATURES))
        self._p = int32s(0, 0, MEAN_FRAMES, BANDS, TICK_FRAMES, FEATURE_LIMIT << 8, spec["gain_q16"], spec["zero"])

    def push(self, levels: "Values") -> "tuple[Values, Values]":
        normalise(levels, self._out, self._state, self._p)
        return self._out, self._means


@micropython.viper
def log_amplitude(pairs: ptr32, out: ptr32, p: ptr32):
    """In-phase and quadrature pairs to one level a frame. p: first output, output step, frames, points, floor.

    Each sum is within 2^30, so after >> 6 its product with 71 is below 2^31.
    """
    at = 0
    frame = 0
    while frame < p[2]:
        total = 0
        point = 0
        while point < p[3]:
            a = pairs[at]
            b = pairs[at + 1]
            a = (a if a >= 0 else 0 - a) >> 6
            b = (b if b >= 0 else 0 - b) >> 6
            if b > a:
                larger = b
                b = a
                a = larger
            near = a + ((5 * b) >> 5)
            far = ((27 * a) >> 5) + ((71 * b) >> 7)
            total += near if near > far else far
            at += 2
            point += 1
        total = total // p[3] + p[4]
        exponent = 0
        step = 16
        while step:
            if total >> (exponent + step):
                exponent += step
            step >>= 1
        fraction = (total >> (exponent - 8) if exponent > 8 else total << (8 - exponent)) - 256
        out[p[0] + frame * p[1]] = (exponent << 8) + fraction + ((89 * fraction * (256 - fraction)) >> 16)
        frame += 1


@micropython.viper
def normalise(levels: ptr32, out: ptr32, state: ptr32, p: ptr32):
    """Levels to features. p: ring position, frames seen (both updated), ring frames, bands, frames, limit, gain, zero.

    `state` has the means, the totals, and the ring, two levels to a word. A level is below 2^13.
    The plan keeps limit * gain below 2^30.
    """
    bands = p[3]
    limit = p[5]
    frame = 0
    while frame < p[4]:
        if p[1] < p[2]:
            p[1] = p[1] + 1
        largest = 0
        band = 0
        while band < bands:
            level = levels[frame * bands + band]
            slot = 2 * bands + ((p[0] * bands + band) >> 1)
            half = (band & 1) << 4
            change = level - ((state[slot] >> half) & 65535)
            state[slot] = state[slot] + (change << half)
            state[bands + band] = state[bands + band] + change
            mean = state[bands + band] // p[1]
            state[band] = mean
            if mean > largest:
                largest = mean
            band += 1
        p[0] = p[0] + 1 if p[0] + 1 < p[2] else 0
        i = 0
        while i < 2 * bands:
            value = levels[frame * bands + i] - state[i] if i < bands else (state[i - bands] - largest) >> 1
            if value > limit:
                value = limit
            elif value + limit < 0:
                value = 0 - limit
            value = ((value * p[6] + 32768) >> 16) + p[7]
            out[2 * bands * frame + i] = 127 if value > 127 else -128 if value < -128 else value
            i += 1
        frame += 1


use_fastest(globals(), "dsp")
