"""Every inner loop, written once for viper, plain Python and numba.

The three agree because no value here leaves 32 bits, and only `ptr32` buffers hold signed values.
Viper does not check indices: the classes that own the buffers size them. `p` holds a loop's parameters.
"""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr16, ptr32


@micropython.viper
def fill(out: ptr32, count: int, value: int):
    i = 0
    while i < count:
        out[i] = value
        i += 1


@micropython.viper
def pick(data: ptr8, out: ptr32, p: ptr32):
    """Little-endian int16 values to int32. p: first byte, bytes between values, count."""
    at = p[0]
    step = p[1]
    count = p[2]
    i = 0
    while i < count:
        out[i] = ((data[at + 1] ^ 128) << 8) + data[at] - 32768
        at += step
        i += 1


@micropython.viper
def flip_signs(data: ptr8, size: int):
    """Add 2^15 to little-endian int16 values."""
    i = 1
    while i < size:
        data[i] = data[i] ^ 128
        i += 2


@micropython.viper
def measure(x: ptr32, count: int, state: ptr32, rail: int):
    """state: lowest, highest, samples on the lower rail, samples on the upper."""
    low = state[0]
    high = state[1]
    i = 0
    while i < count:
        value = x[i]
        if value <= low:
            if value < low:
                low = value
                state[2] = 0
            if value + rail <= 0:
                state[2] = state[2] + 1
        if value >= high:
            if value > high:
                high = value
                state[3] = 0
            if value >= rail:
                state[3] = state[3] + 1
        i += 1
    state[0] = low
    state[1] = high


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


@micropython.viper
def log_amplitude(pairs: ptr32, out: ptr32, p: ptr32):
    """In-phase and quadrature pairs to one level a frame. p: first output, output step, frames, points, floor.

    Each sum is within 2^30, so after >> 6 its product with 71 is below 2^31.
    """
    at = 0
    frame = 0
    while frame < p[2]:
        total = 0
        point = 0
        while point < p[3]:
            a = pairs[at]
            b = pairs[at + 1]
            a = (a if a >= 0 else 0 - a) >> 6
            b = (b if b >= 0 else 0 - b) >> 6
            if b > a:
                larger = b
                b = a
                a = larger
            near = a + ((5 * b) >> 5)
            far = ((27 * a) >> 5) + ((71 * b) >> 7)
            total += near if near > far else far
            at += 2
            point += 1
        total = total // p[3] + p[4]
        exponent = 0
        step = 16
        while step:
            if total >> (exponent + step):
                exponent += step
            step >>= 1
        fraction = (total >> (exponent - 8) if exponent > 8 else total << (8 - exponent)) - 256
        out[p[0] + frame * p[1]] = (exponent << 8) + fraction + ((89 * fraction * (256 - fraction)) >> 16)
        frame += 1


@micropython.viper
def normalise(levels: ptr32, out: ptr32, ring: ptr16, totals: ptr32, means: ptr32, p: ptr32):
    """Levels to features. p: ring position, frames seen (both updated), ring frames, bands, frames, limit, gain, zero.

    A level is below 2^13. The plan keeps limit * gain below 2^30.
    """
    bands = p[3]
    limit = p[5]
    frame = 0
    while frame < p[4]:
        if p[1] < p[2]:
            p[1] = p[1] + 1
        largest = 0
        band = 0
        while band < bands:
            level = levels[frame * bands + band]
            slot = p[0] * bands + band
            total = totals[band] + level - ring[slot]
            ring[slot] = level
            totals[band] = total
            mean = total // p[1]
            means[band] = mean
            if mean > largest:
                largest = mean
            band += 1
        p[0] = p[0] + 1 if p[0] + 1 < p[2] else 0
        i = 0
        while i < 2 * bands:
            value = levels[frame * bands + i] - means[i] if i < bands else (means[i - bands] - largest) >> 1
            if value > limit:
                value = limit
            elif value + limit < 0:
                value = 0 - limit
            value = ((value * p[6] + 32768) >> 16) + p[7]
            out[2 * bands * frame + i] = 127 if value > 127 else -128 if value < -128 else value
            i += 1
        frame += 1


@micropython.viper
def look_up(logits: ptr32, out: ptr32, table: ptr16, evidence: ptr32, frames: int):
    squares = 0
    i = 0
    while i < 2 * frames:
        value = table[logits[i] + 128]
        out[i] = value
        out[i + 1] = table[logits[i + 1] + 128]
        squares += value * value
        i += 2
    evidence[0] = squares >> 10


@micropython.viper
def add_weighted(x: ptr32, out: ptr32, count: int, weight_q12: int):
    i = 0
    while i < count:
        out[i] = out[i] + ((x[i] * weight_q12) >> 12)
        i += 1


@micropython.viper
def find_peaks(x: ptr32, out: ptr32, p: ptr32):
    """x holds S1 and S2 side by side, after 2 * reach frames of history. p: frames, reach, lowest, frame's length."""
    reach = p[1]
    count = 0
    i = 0
    while i < 2 * p[0]:
        height = x[i + 2 * reach]
        if height >= p[2]:
            mass = 0
            moment = 0
            k = 0
            while k <= 2 * reach:
                value = x[i + 2 * k]
                if value > height or (value == height and k < reach):
                    break
                mass += value
                moment += k * value
                k += 1
            if k > 2 * reach:
                out[3 * count + 1] = i & 1
                out[3 * count + 2] = ((i >> 1) - reach) * p[3] + (p[3] * moment + (mass >> 1)) // mass
                height = (4 * height + mass) >> 3
                out[3 * count + 3] = height if height < 1024 else 1024
                count += 1
        i += 1
    out[0] = count
