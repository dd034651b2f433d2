"""From interleaved sensor samples to whole ticks of one channel. A piece never crosses the end of a tick."""

from phonokit_core.track import RAIL
from phonokit_device.kernels import PIECE_SAMPLES, loops
from phonokit_device.kernels.buffers import filter_taps, settings, shared, words
from phonokit_device.kernels.products import correlate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec


class Splitter:
    def __init__(self, channels: int) -> None:
        self._out = memoryview(words(PIECE_SAMPLES))
        self._p = settings(0, 2 * channels, 0)

    def take(self, samples: "Any", start: int, count: int, channel: int) -> "Any":
        p = self._p
        p[0], p[2] = start * p[1] + 2 * channel, count
        loops.pick(samples, self._out, p)
        return self._out[:count]


class Ticks:
    def __init__(self, size: int) -> None:
        self._out = memoryview(words(size))
        self._filled = 0

    def push(self, samples: "Any") -> "Any":
        end = self._filled + len(samples)
        self._out[self._filled : end] = samples
        self._filled = end % len(self._out)
        return () if self._filled else self._out


class Meter:
    def __init__(self, tick_samples: int) -> None:
        self._size = tick_samples
        self._filled = 0
        self._state = settings(32767, -32768, 0, 0)
        self._out = words(3)

    def push(self, samples: "Any") -> "Any":
        state, out = self._state, self._out
        loops.measure(samples, len(samples), state, RAIL)
        self._filled = (self._filled + len(samples)) % self._size
        if self._filled:
            return ()
        out[0], out[1], out[2] = state[0], state[1], state[2] + state[3]
        state[0], state[1], state[2], state[3] = 32767, -32768, 0, 0
        return out


class Delay:
    """A buffer with `history` values in front of each new piece. At first they repeat the first sample."""

    def __init__(self, history: int, longest: int) -> None:
        self.values = memoryview(words(history + longest))
        self._history = history
        self._last = 0

    def push(self, samples: "Any") -> None:
        values, history = self.values, self._history
        if self._last:
            values[:history] = values[self._last : self._last + history]
        else:
            loops.fill(values, history, samples[0])
        self._last = len(samples)
        values[history : history + self._last] = samples


class Resampler:
    def __init__(self, spec: "Spec", longest: int = PIECE_SAMPLES) -> None:
        up, down = spec["up"], spec["down"]
        self._taps = shared(spec, filter_taps)
        length = len(spec["taps"]) // up
        self._size: int = spec["tick_samples"]
        self._filled = 0
        self._delay = Delay(length - 1, min(longest, self._size))
        self._out = memoryview(words(self._size * up // down))
        self._p = settings(0, 0, 0, 0, length, down // up, down % up, up, 1)

    def push(self, samples: "Any") -> "Any":
        p, count = self._p, len(samples)
        self._delay.push(samples)
        p[3] = count
        correlate(self._delay.values, self._taps, self._out, p)
        p[0] -= count
        self._filled = (self._filled + count) % self._size
        if self._filled:
            return ()
        p[2] = 0
        loops.narrow(self._out, len(self._out))
        return self._out
