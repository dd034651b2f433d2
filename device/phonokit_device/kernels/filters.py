"""FIR filters."""

import sys
from array import array

from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values


def filter_taps(spec: "Part") -> "Values":
    """The int16 `taps` as `correlate` takes them."""
    return unsigned(spec["taps"].data)


def unsigned(data: bytearray) -> "Values":
    """Int16 values plus 2^15, since viper loads no sign. On MicroPython they are not copied: they can be large."""
    flip_signs(data, len(data))
    return data if sys.implementation.name == "micropython" else array("H", data)


@micropython.viper
def flip_signs(data: ptr8, size: int):
    """Add 2^15 to little-endian int16 values."""
    for i in range(1, size, 2):
        data[i] = data[i] ^ 128


@micropython.viper
def correlate(x: ptr32, taps: ptr16, out: ptr32, p: ptr32):
    """Dot products of windows of x with rows of taps, for every window that starts before `limit`.

    p: window's start, row, values written (these three are updated), limit, length, step, row step, rows, carry.
    After each product the start moves by `step`, and by `carry` too when the row wraps. Samples are int16. Taps are
    stored plus 2^15, and each row's magnitudes sum to less than 2^16. The length is a multiple of 8.
    """
    start = p[0]
    row = p[1]
    written = p[2]
    length = p[4]
    while start < p[3]:
        total = 0
        first = row * length
        for k in range(length):
            total += x[start + k] * (taps[first + k] - 32768)
        out[written] = total
        written += 1
        start += p[5]
        row += p[6]
        if row >= p[7]:
            row -= p[7]
            start += p[8]
    p[0] = start
    p[1] = row
    p[2] = written


@micropython.viper
def narrow(values: ptr32, count: int):
    """Q15 sums to int16, in place."""
    i = 0
    while i < count:
        value = (values[i] + 16384) >> 15
        if value > 32767:
            value = 32767
        elif value < -32768:
            value = -32768
        values[i] = value
        i += 1


use_fastest(globals(), "dsp", "unrolled")
