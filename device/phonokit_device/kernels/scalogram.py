"""The neck paper's peak extraction, one block at a time, with its loops."""

import sys

from phonokit_device.kernels.buffers import Delay, fill, int32s, zeros32
from phonokit_device.kernels.filters import correlate, filter_taps, narrow

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

_CWT_BLOCK = const(441)  # As in phonokit_core.papers.


class MeyerBank:
    def __init__(self, spec: "Part") -> None:
        self._centre = spec["delay"]
        self._filters = [(filter_taps(entry), len(entry["taps"])) for entry in spec["filters"]]
        self._delay = Delay(2 * self._centre, _CWT_BLOCK)
        self._sums, self._out = zeros32(_CWT_BLOCK), zeros32(_CWT_BLOCK)

    def push(self, samples: "Values") -> "Values":
        self._delay.push(samples)
        fill(self._out, _CWT_BLOCK, 0)
        for taps, length in self._filters:
            start = self._centre - length // 2
            correlate(self._delay.values, taps, self._sums, int32s(start, 0, 0, start + _CWT_BLOCK, length, 1, 0, 1, 0))
            narrow(self._sums, _CWT_BLOCK)
            keep_larger_square(self._sums, self._out)
        return self._out


class HighPass:
    def __init__(self, spec: "Part") -> None:
        self._taps = int32s(*spec["taps"].values())
        self._values = memoryview(zeros32(len(self._taps) - 1 + _CWT_BLOCK))
        self._out = memoryview(zeros32(_CWT_BLOCK))

    def push(self, values: "Values") -> "Values":
        history = len(self._taps) - 1
        self._values[:history] = self._values[_CWT_BLOCK:]
        self._values[history:] = values  # type: ignore[call-overload]  # On a device, values are a buffer.
        wide_filter(self._values, self._taps, self._out, len(self._taps))
        return self._out


@micropython.viper
def keep_larger_square(x: ptr32, out: ptr32):
    i = 0
    while i < _CWT_BLOCK:
        if x[i] * x[i] > out[i]:
            out[i] = x[i] * x[i]
        i += 1


@micropython.viper
def wide_filter(x: ptr32, taps: ptr32, out: ptr32, length: int):
    """A value's upper bits and its lower 15 are multiplied apart, to fit 32 bits."""
    i = 0
    while i < _CWT_BLOCK:
        total = 0
        k = 0
        while k < length:
            total += (x[i + k] >> 15) * taps[k] + (((x[i + k] & 32767) * taps[k]) >> 15)
            k += 1
        out[i] = total
        i += 1
