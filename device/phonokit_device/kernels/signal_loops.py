"""The loops of the kernels that work on whole windows, under the same rules as `kernels`.

A signal is int16. Viper loads halfwords without their sign and Python with it, so each load restores it.
"""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr16, ptr32


@micropython.viper
def moments(x: ptr32, count: int, out: ptr32):
    out[0] = out[1] = out[2] = 0
    out[3] = out[4] = x[0]
    i = 0
    while i < count:
        value = x[i]
        out[0] = out[0] + value
        out[1] = out[1] + ((value * value) >> 15)
        out[2] = out[2] + ((value * value) & 32767)
        if value < out[3]:
            out[3] = value
        if value > out[4]:
            out[4] = value
        i += 1


@micropython.viper
def gather(x: ptr16, out: ptr32, p: ptr32):
    """p: first place, stride, the signal's length (at which places wrap), count."""
    at = p[0]
    i = 0
    while i < p[3]:
        out[i] = ((x[at] + 32768) & 65535) - 32768
        at += p[1]
        if at >= p[2]:
            at -= p[2]
        i += 1


@micropython.viper
def scatter(x: ptr32, out: ptr16, p: ptr32):
    """Shift right, rounding half up, and saturate. p: first place, stride, count, shift."""
    at = p[0]
    half = (1 << p[3]) >> 1
    i = 0
    while i < p[2]:
        value = (x[i] + half) >> p[3]
        out[at] = 32767 if value > 32767 else -32768 if value < -32768 else value
        at += p[1]
        i += 1


@micropython.viper
def standardise(x: ptr16, p: ptr32):
    """p: count, length, mean, gain, shift."""
    half = (1 << p[4]) >> 1
    i = 0
    while i < p[1]:
        value = ((((x[i] + 32768) & 65535) - 32768 - p[2]) * p[3] + half) >> p[4] if i < p[0] else 0
        x[i] = 32767 if value > 32767 else -32768 if value < -32768 else value
        i += 1


@micropython.viper
def spread(x: ptr16, out: ptr32, p: ptr32):
    """out: the sum, the sum of the distances from a centre, and their squares' sums. p: first, stride, end, centre."""
    out[0] = out[1] = out[2] = out[3] = 0
    i = p[0]
    while i < p[2]:
        value = ((x[i] + 32768) & 65535) - 32768
        out[0] = out[0] + value
        value = value - p[3] if value > p[3] else p[3] - value
        if value > 32767:
            value = 32767
        out[1] = out[1] + value
        out[2] = out[2] + ((value * value) >> 15)
        out[3] = out[3] + ((value * value) & 32767)
        i += p[1]


@micropython.viper
def threshold(x: ptr16, p: ptr32):
    """p: first, stride, end, low, high, soft. Soft keeps what exceeds the range; hard, what lies within it."""
    i = p[0]
    while i < p[2]:
        value = ((x[i] + 32768) & 65535) - 32768
        excess = value - p[4] if value > p[4] else value - p[3] if value < p[3] else 0
        x[i] = excess if p[5] else 0 if excess else value
        i += p[1]


@micropython.viper
def keep_peaks(x: ptr16, count: int, height: int):
    """Leave each peak that is tall enough, and make all else -1."""
    previous = 32768
    top = -1
    i = 0
    while i < count:
        value = ((x[i] + 32768) & 65535) - 32768
        x[i] = -1
        if value > previous:
            top = i
        elif value < previous:
            if top >= 0 and previous >= height:
                x[(top + i - 1) >> 1] = previous
            top = -1
        previous = value
        i += 1


@micropython.viper
def take_tallest(x: ptr16, count: int, distance: int) -> int:
    """After `keep_peaks`: the tallest one's place, or -1. It is removed, with all nearer than `distance`."""
    tallest = -1
    place = -1
    i = 0
    while i < count:
        value = (x[i] + 1) & 65535
        if value > tallest + 1:
            tallest = value - 1
            place = i
        i += 1
    i = place - distance + 1 if place >= distance else 0
    while place >= 0 and i < count and i < place + distance:
        x[i] = -1
        i += 1
    return place
