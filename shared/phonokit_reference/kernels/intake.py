"""From interleaved sensor samples to whole ticks of one channel at a lower rate."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.track import RAIL
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import Correlator, History, saturate
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer, Part, Values


class Splitter:
    """Picks `count` int16 samples of one channel, from sample `start` on. `longest` is the largest count."""

    def __init__(self, channels: int, longest: int = 0) -> None:
        self._channels = channels

    def take(self, samples: "Buffer", start: int, count: int, channel: int) -> Ints:
        rows = np.frombuffer(samples, "<i2").reshape(-1, self._channels)[start : start + count]
        return rows[:, channel].astype(np.int64)


class Downmix:
    """Like `Splitter`, but gives the mean of all channels, rounded down."""

    def __init__(self, channels: int) -> None:
        self._channels = channels

    def take(self, samples: "Buffer", start: int, count: int) -> Ints:
        rows = np.frombuffer(samples, "<i2").reshape(-1, self._channels)[start : start + count]
        return np.asarray(rows.sum(axis=1, dtype=np.int64) // self._channels)


class Ticks:
    """Passes samples on unchanged, once they make whole ticks."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._waiting = np.empty(0, np.int64)

    def push(self, samples: "Values") -> Ints:
        joined = np.concatenate([self._waiting, np.asarray(samples)])
        whole, self._waiting = np.split(joined, [len(joined) // self._size * self._size])
        return whole


class Meter:
    """For each tick: the lowest sample, the highest, and how many equal one of these while `RAIL` or more from zero."""

    def __init__(self, tick_samples: int) -> None:
        self._size = tick_samples
        self._ticks = Ticks(tick_samples)

    def push(self, samples: "Values") -> list[int]:
        ticks = self._ticks.push(samples).reshape(-1, self._size)
        low, high = ticks.min(axis=1, keepdims=True), ticks.max(axis=1, keepdims=True)
        railed = ((ticks == low) & (low <= -RAIL) | (ticks == high) & (high >= RAIL)).sum(axis=1, keepdims=True)
        return np.hstack([low, high, railed]).ravel().tolist()


class Resampler:
    """A polyphase FIR filter from int16 to int16, which gives whole ticks.

    Output n reads the samples up to number n * down // up, with the Q15 taps of phase n * down % up. The sum is
    rounded half up and saturated. Each phase's taps sum to less than 2 in magnitude, so it fits 32 bits.
    `longest` is the most samples that one push brings, which a device must know beforehand.
    """

    def __init__(self, spec: "Part", longest: int = 0) -> None:
        self._up, self._down = spec["up"], spec["down"]
        taps = array(spec["taps"]).reshape(self._up, -1, 1)
        self._phases = [Correlator(phase, self._down) for phase in taps]
        self._ticks = Ticks(spec["tick_samples"])
        self._history = History(taps.shape[1] - 1)

    def push(self, samples: "Values") -> Ints:
        samples = self._ticks.push(samples)
        if not len(samples):
            return samples
        joined, rounds = self._history.extend(samples), len(samples) // self._down
        sums = np.empty((rounds, self._up), np.int64)
        for n in range(self._up):  # The phases repeat after `up` outputs, and a tick is a whole number of such rounds.
            newest, phase = divmod(n * self._down, self._up)
            sums[:, n] = self._phases[phase](joined[newest:], rounds)[:, 0]
        return saturate((sums.ravel() + (1 << 14)) >> 15)
