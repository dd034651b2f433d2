"""From interleaved sensor samples to whole ticks of one channel. A piece never crosses the end of a tick."""

import sys

from phonokit_core.streaming import NO_VALUES
from phonokit_core.track import RAIL
from phonokit_device.kernels import LONGEST_PIECE
from phonokit_device.kernels.buffers import Delay, build_once, int32s, move, zeros32
from phonokit_device.kernels.filters import correlate, filter_taps, narrow
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer, Part, Values


class Splitter:
    def __init__(self, channels: int, longest: int = LONGEST_PIECE) -> None:
        self._out = self._piece = memoryview(zeros32(longest))
        self._p = int32s(0, 2 * channels, 0)

    def take(self, samples: "Buffer", start: int, count: int, channel: int) -> "Values":
        p = self._p
        p[0], p[2] = start * p[1] + 2 * channel, count
        deinterleave(samples, self._out, p)  # type: ignore[arg-type]  # It only reads them, so bytes will do.
        if count == len(self._out):
            return self._out
        if count != len(self._piece):
            self._piece = self._out[:count]
        return self._piece


class Ticks:
    def __init__(self, size: int) -> None:
        self._out = memoryview(zeros32(size))
        self._filled = 0

    def push(self, samples: "Values") -> "Values":
        out = self._out
        move(samples, out, self._filled, len(samples))
        self._filled = (self._filled + len(samples)) % len(out)
        return NO_VALUES if self._filled else out


class Meter:
    def __init__(self, tick_samples: int) -> None:
        self._size = tick_samples
        self._filled = 0
        self._state = int32s(32767, -32768, 0, 0)
        self._out = zeros32(3)

    def push(self, samples: "Values") -> "Values":
        state, out = self._state, self._out
        measure(samples, len(samples), state, RAIL)
        self._filled = filled = (self._filled + len(samples)) % self._size
        if filled:
            return NO_VALUES
        out[0], out[1], out[2] = state[0], state[1], state[2] + state[3]
        state[0], state[1] = 32767, -32768
        state[2] = state[3] = 0
        return out


class Resampler:
    def __init__(self, spec: "Part", longest: int = LONGEST_PIECE) -> None:
        up, down = spec["up"], spec["down"]
        self._taps = build_once(spec, filter_taps)
        length = len(spec["taps"]) // up
        self._size = spec["tick_samples"]
        self._filled = 0
        self._delay = Delay(length - 1, min(longest, self._size))
        self._out = memoryview(zeros32(self._size * up // down))
        self._p = int32s(0, 0, 0, 0, length, down // up, down % up, up, 1)

    def push(self, samples: "Values") -> "Values":
        p, count = self._p, len(samples)
        self._delay.push(samples)
        p[3] = count
        correlate(self._delay.values, self._taps, self._out, p)
        p[0] -= count
        self._filled = filled = (self._filled + count) % self._size
        if filled:
            return NO_VALUES
        p[2] = 0
        narrow(self._out, len(self._out))
        return self._out


@micropython.viper
def deinterleave(data: ptr8, out: ptr32, p: ptr32):
    """Little-endian int16 values to int32. p: first byte, bytes between values, count."""
    at = p[0]
    step = p[1]
    count = p[2]
    i = 0
    while i < count:
        out[i] = ((data[at + 1] ^ 128) << 8) + data[at] - 32768
        at += step
        i += 1


@micropython.viper
def measure(x: ptr32, count: int, state: ptr32, rail: int):
    """state: lowest, highest, samples on the lower rail, samples on the upper."""
    low = state[0]
    high = state[1]
    i = 0
    while i < count:
        value = x[i]
        if value <= low:
            if value < low:
                low = value
                state[2] = 0
            if value + rail <= 0:
                state[2] = state[2] + 1
        if value >= high:
            if value > high:
                high = value
                state[3] = 0
            if value >= rail:
                state[3] = state[3] + 1
        i += 1
    state[0] = low
    state[1] = high


use_fastest(globals(), "dsp")
