"""Blends one tick of each ear with the other's, to lessen the noise. A board imports this only for two ears."""

import sys

from phonokit_core.track import BLEND_TICKS
from phonokit_core.track.contact import blend_weights
from phonokit_device.kernels.buffers import Delay, int32s, zeros32

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Values

# As in phonokit_core.track.
_BLEND_MEAN_SHIFT = const(6)
_LOW_TICK_SAMPLES = const(50)


class Blend:
    def __init__(self) -> None:
        self._delays = [Delay(1 << _BLEND_MEAN_SHIFT, _LOW_TICK_SAMPLES) for _ in range(2)]
        self._left, self._right = zeros32(_LOW_TICK_SAMPLES), zeros32(_LOW_TICK_SAMPLES)
        self._ring, self._totals = zeros32(6 * BLEND_TICKS), zeros32(6)
        self._at = 0

    def push(self, left: "Values", right: "Values") -> "tuple[Values, Values]":
        for delay, sound, out in zip(self._delays, (left, right), (self._left, self._right)):
            delay.push(sound)
            remove_mean(delay.values, out)
        totals = self._totals
        add_products(self._left, self._right, self._ring, totals, self._at)
        self._at = (self._at + 6) % len(self._ring)
        weights = blend_weights(*[(totals[i] << 15) + totals[i + 1] for i in (0, 2, 4)])
        combine(self._left, self._right, int32s(*weights))
        return self._left, self._right


@micropython.viper
def remove_mean(x: ptr32, out: ptr32):
    length = 1 << _BLEND_MEAN_SHIFT
    total = 0
    i = 0
    while i < length + _LOW_TICK_SAMPLES:
        total += x[i]
        if i >= length:
            total -= x[i - length]
            out[i - length] = (x[i] - (total >> _BLEND_MEAN_SHIFT)) >> 1
        i += 1


@micropython.viper
def add_products(left: ptr32, right: ptr32, ring: ptr32, totals: ptr32, at: int):
    """Replace one tick's three sums in the ring. Each is kept as its upper bits and its lower 15, which fit 32 bits."""
    k = 0
    while k < 6:
        upper = 0
        lower = 0
        i = 0
        while i < _LOW_TICK_SAMPLES:
            product = (right[i] if k == 2 else left[i]) * (right[i] if k else left[i])
            upper += product >> 15
            lower += product & 32767
            i += 1
        totals[k] = totals[k] + upper - ring[at + k]
        totals[k + 1] = totals[k + 1] + lower - ring[at + k + 1]
        ring[at + k] = upper
        ring[at + k + 1] = lower
        k += 2


@micropython.viper
def combine(left: ptr32, right: ptr32, weights: ptr32):
    i = 0
    while i < _LOW_TICK_SAMPLES:
        first = (weights[0] * left[i] + weights[1] * right[i]) >> 11
        second = (weights[2] * right[i] + weights[3] * left[i]) >> 11
        left[i] = 32767 if first > 32767 else -32768 if first < -32768 else first
        right[i] = 32767 if second > 32767 else -32768 if second < -32768 else second
        i += 1
