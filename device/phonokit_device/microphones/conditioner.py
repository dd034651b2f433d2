"""From a sensor's raw samples to a method's: pick the channels, take away the offset, amplify, saturate, and meter."""

import sys
from array import array

from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.protocols import Buffer

_STEPS_Q14 = (16384, 18390, 20643, 23170, 26008, 29193)  # From 0 to 5 dB, where 6 dB is a doubling.
_OFFSET, _PEAK, _CLIPS = range(11, 14)


class Conditioner:
    """`typecode` is that of the raw samples, as `array` has it.

    A recording with no gain passes unchanged, so that a replay gives the reference's events.
    """

    def __init__(
        self, typecode: str, live: bool, rate_hz: int, gain_db: int, width: int, columns: "list[int]", frames: int
    ) -> None:
        halves = 2 if typecode == "i" else 1
        shift, step_q14 = 14 - gain_db // 6, _STEPS_Q14[gain_db % 6]
        follow = 0  # The offset follows with a time constant of 2^follow samples: 1/8 to 1/4 s.
        while live and 2 << follow < rate_hz // 3:
            follow += 1
        flip = 0 if typecode == "H" else 0x8000
        limits = -((32768 << 14) // step_q14), (32767 << 14) // step_q14
        shared = (halves * width, len(columns), halves - 1, flip, follow, shift, step_q14) + limits + (0, 0, 0)
        self._states = [array("i", (halves * (column + 1) - 1, at) + shared) for at, column in enumerate(columns)]
        self._frame_bytes = 2 * halves * width
        self._out = memoryview(bytearray(2 * frames * len(columns)))
        self._primed = not follow

    def run(self, raw: "Buffer") -> memoryview:
        """Valid until the next call."""
        count, source, out = len(raw) // self._frame_bytes, _as_uint16(raw), _as_uint16(self._out)
        for state in self._states:
            if not self._primed:  # Start from the first sample, or the offset would sound as a thump.
                at = 2 * state[0]
                state[_OFFSET] = (((raw[at] | raw[at + 1] << 8) ^ state[5]) - 32768) << 14
            condition(source, out, state, count)
        self._primed = True
        size = 2 * count * len(self._states)
        return self._out if size == len(self._out) else self._out[:size]

    def take_level(self) -> "tuple[int, int]":
        """The peak of all channels, and how many samples clipped, since the last call."""
        peak = clips = 0
        for state in self._states:
            peak, clips = max(peak, state[_PEAK]), clips + state[_CLIPS]
            state[_PEAK] = state[_CLIPS] = 0
        return peak, clips


def _as_uint16(data: "Buffer") -> "Any":
    return data if sys.implementation.name == "micropython" else memoryview(data).cast("B").cast("H")


@micropython.viper
def condition(raw: ptr16, out: ptr16, p: ptr32, count: int):
    """p: the first sample's top half, its place in `out`, their two steps, 1 if it has a low half, the bits that make
    it unsigned, follow, shift, step_q14, the lowest and highest value that fit; the offset, peak and clips.

    A sample's top 24 bits, times 64, lie within 2^29. So does the offset, and their difference fits 32 bits.
    """
    at = p[0]
    to = p[1]
    wide = p[4]
    follow = p[6]
    offset = p[11]
    peak = p[12]
    while count > 0:
        top = raw[at] ^ p[5]
        value = ((top - 32768) << 14) - offset
        if wide:
            value += (raw[at - 1] >> 8) << 6
        if follow:
            offset += value >> follow
        value >>= p[7]
        if value > p[10]:
            value = 32767
            top = 0
        elif value < p[9]:
            value = -32768
            top = 0
        else:
            value = (value * p[8]) >> 14
        if ((top + 16) & 65535) < 32:  # Saturated here, or at the converter's own rail.
            p[13] = p[13] + 1
        out[to] = value & 65535
        if value < 0:
            value = 0 - value
        if value > peak:
            peak = value
        at += p[2]
        to += p[3]
        count -= 1
    p[11] = offset
    p[12] = peak


use_fastest(globals(), "dsp")
