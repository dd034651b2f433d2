"""Less sound for a slow line: a low-pass filter of the host's design, of whose output every nth sample is kept."""

import struct
import sys
from array import array

from phonokit_core.errors import PhonokitError

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer


class Decimator:
    """`request` is the tail of WATCH: the factor, then the first half of a symmetric filter's Q15 taps.

    It keeps the samples whose numbers are multiples of the factor, so the size of the blocks makes no difference.
    """

    def __init__(self, request: bytes) -> None:
        half = len(request) // 2
        if not (half and len(request) % 2 and request[0]):
            raise PhonokitError("The filter for the sound is malformed. Put the same version of phonokit on both ends.")
        self.factor, self._length = request[0], 2 * half
        self._p = array("i", (0, 0, 0, 0, 0, self.factor, 2 * half) + struct.unpack_from(f"<{half}h", request, 1))
        self._rings: list[array[int]] = []
        self._next: tuple[int, int] | None = None

    def push(self, run: int, sample: int, sound: "Buffer", channels: int) -> "tuple[int, bytearray]":
        """Takes interleaved int16 samples and the number of the first. Gives the same for those that are kept."""
        step = 2 * channels
        count, wait = len(sound) // step, -sample % self.factor
        if (run, sample) != self._next:  # Start from the first sample, or an offset would sound as a thump.
            firsts = struct.unpack_from(f"<{channels}h", sound)
            self._rings = [array("i", [first] * (2 * self._length)) for first in firsts]
        self._next = run, sample + count
        out, p = bytearray((count - wait + self.factor - 1) // self.factor * step), self._p
        p[1], p[2], p[3], p[4] = step, count, wait, sample % self._length
        for channel in range(channels):
            p[0] = 2 * channel
            decimate(sound, out, self._rings[channel], p)  # type: ignore[arg-type]  # It only reads `sound`.
        return sample + wait, out


@micropython.viper
def decimate(sound: ptr8, out: ptr8, ring: ptr32, p: ptr32):
    """p: first byte, bytes between samples, count, samples before the first that is kept, the ring's oldest place,
    the factor, the filter's length; then half of its taps.

    The ring holds its samples twice, so that they can be read without wrapping. The magnitudes of all the taps sum to
    less than 2^16, so the total fits 32 bits.
    """
    at = p[0]
    to = at
    count = p[2]
    wait = p[3]
    oldest = p[4]
    length = p[6]
    while count > 0:
        value = ((sound[at + 1] ^ 128) << 8) + sound[at] - 32768
        ring[oldest] = value
        ring[oldest + length] = value
        oldest += 1
        if oldest == length:
            oldest = 0
        if wait == 0:
            total = 16384
            early = oldest
            late = oldest + length - 1
            tap = 7
            while early < late:
                total += (ring[early] + ring[late]) * p[tap]
                early += 1
                late -= 1
                tap += 1
            total >>= 15
            if total > 32767:
                total = 32767
            elif total < -32768:
                total = -32768
            out[to] = total & 255
            out[to + 1] = (total >> 8) & 255
            to += p[1]
            wait = p[5]
        wait -= 1
        at += p[1]
        count -= 1
