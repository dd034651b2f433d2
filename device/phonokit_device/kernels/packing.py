"""From ticks of sound back to interleaved samples."""

import sys

from phonokit_core.vest import TICK_SAMPLES
from phonokit_device.kernels.buffers import int32s, zeros32

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Values


class Packer:
    def silence(self) -> "Values":
        return memoryview(zeros32(TICK_SAMPLES))

    def pack(self, channels: "list[Values]") -> bytes:
        data = bytearray(2 * len(channels) * len(channels[0]))
        for index, samples in enumerate(channels):
            interleave(samples, data, int32s(2 * index, 2 * len(channels), len(samples)))
        return bytes(data)


@micropython.viper
def interleave(x: ptr32, out: ptr8, p: ptr32):
    """p: first byte, bytes between values, count."""
    i = 0
    while i < p[2]:
        out[p[0] + i * p[1]] = x[i] & 255
        out[p[0] + i * p[1] + 1] = (x[i] >> 8) & 255
        i += 1
