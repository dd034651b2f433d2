"""A running template of the wearer's S1, and where it fits the sound."""

import sys
from array import array

from phonokit_core.track import TEMPLATE_HISTORY
from phonokit_device.kernels.buffers import zeros32

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

_LENGTH = const(64)
_LAGS = const(33)
_TAPS = const(16)
_RING_MASK = const(1023)
# Where each part lies in `work`, after the taps.
_TEMPLATE = const(16)
_SEGMENT = const(80)
_SUMS = const(176)
_WORK = const(209)
_MIDDLE = const(96)  # Of the segment.


class Template:
    def __init__(self, spec: "Part") -> None:
        self._ring, self._at = array("H", range(TEMPLATE_HISTORY)), 0
        self._work = zeros32(_WORK)
        self._work[:_TAPS] = array("i", spec["taps"].values())

    def push(self, low: "Values") -> None:
        keep(low, self._ring, self._at, len(low))
        self._at = (self._at + len(low)) & _RING_MASK

    def match(self, first: int) -> "Values":
        work, found = self._work, array("i")
        cut_segment(self._ring, work, first)
        correlate_template(work)
        scale, lag = (size_of(work, _TEMPLATE) * size_of(work, _MIDDLE) >> 1) + 1, 0
        while lag := next_peak(work, lag + 1):
            before, height, after = work[_SUMS + lag - 1], work[_SUMS + lag], work[_SUMS + lag + 1]
            curvature = 2 * height - before - after
            shift = (8 * (after - before) + (curvature >> 1)) // curvature
            top = height + ((after - before) * shift >> 6)
            found.append(16 * lag + shift)
            found.append((top << 7) // scale)
            found.append(min(1023, 16 * height // curvature))
        return found

    def learn(self, place: int, count: int) -> None:
        move_template(self._work, place & 15, count, _SEGMENT + (place >> 4))


@micropython.viper
def keep(low: ptr32, ring: ptr16, at: int, count: int):
    """Samples are kept plus 2^15. The taps sum to zero, so that changes nothing."""
    i = 0
    while i < count:
        ring[(at + i) & _RING_MASK] = low[i] + 32768
        i += 1


@micropython.viper
def cut_segment(ring: ptr16, work: ptr32, first: int):
    largest = 0
    i = _SEGMENT
    while i < _SUMS:
        total = 0
        k = 0
        while k < _TAPS:
            total += work[k] * ring[(first + k) & _RING_MASK]
            k += 1
        work[i] = total
        if total < 0:
            total = 0 - total
        if total > largest:
            largest = total
        first += 1
        i += 1
    while i > _SEGMENT:
        i -= 1
        work[i] = work[i] // ((largest >> 7) + 1)


@micropython.viper
def correlate_template(work: ptr32):
    lag = 0
    while lag < _LAGS:
        total = 0
        k = 0
        while k < _LENGTH:
            total += work[_SEGMENT + lag + k] * work[_TEMPLATE + k]
            k += 1
        work[_SUMS + lag] = total
        lag += 1


@micropython.viper
def next_peak(work: ptr32, lag: int) -> int:
    """From this lag on, or 0 if there is none."""
    while lag < _LAGS - 1:
        height = work[_SUMS + lag]
        if height > 0 and height > work[_SUMS + lag - 1] and height >= work[_SUMS + lag + 1]:
            return lag
        lag += 1
    return 0


@micropython.viper
def size_of(work: ptr32, at: int) -> int:
    """The root of the sum of squares of a template's length of values, rounded down."""
    value = 0
    k = 0
    while k < _LENGTH:
        value += work[at + k] * work[at + k]
        k += 1
    found = 0
    bit = 8192
    while bit:
        if (found + bit) * (found + bit) <= value:
            found += bit
        bit >>= 1
    return found


@micropython.viper
def move_template(work: ptr32, share: int, count: int, at: int):
    k = _TEMPLATE
    while k < _SEGMENT:
        change = (((16 - share) * work[at] + share * work[at + 1]) >> 1) - work[k]
        change = change // count
        work[k] = work[k] + change
        at += 1
        k += 1
