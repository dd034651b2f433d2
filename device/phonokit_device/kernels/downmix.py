"""The mean of all channels, for the methods that hear only one."""

import sys

from phonokit_device.kernels import LONGEST_PIECE
from phonokit_device.kernels.buffers import fill, zeros32
from phonokit_device.kernels.intake import Splitter

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer, Values


class Downmix:
    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._splitter = Splitter(channels)
        self._out = memoryview(zeros32(LONGEST_PIECE if channels > 1 else 0))

    def take(self, samples: "Buffer", start: int, count: int) -> "Values":
        if self._channels == 1:
            return self._splitter.take(samples, start, count, 0)
        fill(self._out, count, 0)
        for channel in range(self._channels):
            divisor = self._channels if channel == self._channels - 1 else 1
            add_and_divide(self._splitter.take(samples, start, count, channel), self._out, count, divisor)
        return self._out[:count]


@micropython.viper
def add_and_divide(x: ptr32, out: ptr32, count: int, divisor: int):
    i = 0
    while i < count:
        out[i] = (out[i] + x[i]) // divisor
        i += 1
