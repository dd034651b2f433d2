"""From a sound card's rate to the sensor's: a polyphase FIR filter on 32-bit samples.

It is flat up to 0.4 of the lower rate, and 70 dB down from 0.5 on. NumPy makes it faster, and changes no bit.
"""

import math
from array import array
from functools import cache
from operator import mul

try:
    import numpy as np
except ImportError:
    np = None  # type: ignore[assignment]

_CUTOFF = 0.45  # Of the lower rate: the middle of the transition.
_SPAN = 56  # Samples at the lower rate. A Blackman window's transition is 5.5 / _SPAN wide.
_BITS = 24  # A phase's weights add up to less than 4 in magnitude, so a sum stays below 2^57.
_LOWEST, _HIGHEST = -(1 << 31), (1 << 31) - 1


class Resampler:
    """One channel. `push` gives at most `ceil(len(samples) * out_hz / in_hz)` samples, which are `delay_ms` late."""

    def __init__(self, in_hz: int, out_hz: int) -> None:
        common = math.gcd(in_hz, out_hz)
        self._up, self._down = out_hz // common, in_hz // common
        self._phases = _design(self._up, self._down)
        self._table = np.array(self._phases, np.int64) if np else None
        self._taps = len(self._phases[0])
        self._history = array("i", [0]) * (self._taps - 1)
        self._next = 0  # Where the next output lies in the next input, in steps of 1 / up samples.
        self.delay_ms = 500 * self._taps // in_hz

    def push(self, samples: "array[int]") -> "array[int]":
        values, end = self._history + samples, len(samples) * self._up
        places = range(self._next, end, self._down)
        self._history, self._next = values[len(samples) :], self._next + len(places) * self._down - end
        if self._table is None or not places:
            windows = (divmod(place, self._up) for place in places)
            sums = (sum(map(mul, values[at : at + self._taps], self._phases[phase])) for at, phase in windows)
            return array("i", (max(_LOWEST, min(total >> _BITS, _HIGHEST)) for total in sums))
        starts, phases = np.divmod(np.arange(places.start, end, self._down), self._up)
        rows = np.lib.stride_tricks.sliding_window_view(np.array(values, np.int64), self._taps)[starts]
        totals = np.einsum("ij,ij->i", rows, self._table[phases])
        return array("i", (totals >> _BITS).clip(_LOWEST, _HIGHEST).astype(np.intc).tobytes())


@cache
def _design(up: int, down: int) -> "list[array[int]]":
    """For each phase, the weights of a window of input, oldest first. Each phase passes an offset unchanged."""
    if up == down:
        return [array("i", [1 << _BITS])]
    stretch = max(1, down / up)
    taps = math.ceil(_SPAN * stretch)
    phases = []
    for phase in range(up):
        offsets = (tap + 1 - taps / 2 - phase / up for tap in range(taps))
        weights = [_sinc(2 * _CUTOFF * offset / stretch) * _blackman(offset / taps) for offset in offsets]
        scale = (1 << _BITS) / sum(weights)
        phases.append(array("i", (round(weight * scale) for weight in weights)))
    return phases


def _sinc(x: float) -> float:
    return math.sin(math.pi * x) / (math.pi * x) if x else 1.0


def _blackman(x: float) -> float:
    """From -0.5 to 0.5."""
    return 0.42 + 0.5 * math.cos(2 * math.pi * x) + 0.08 * math.cos(4 * math.pi * x)
