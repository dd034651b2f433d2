# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""The heavy loops, unrolled. They move pointers, so only viper can run them.

Viper keeps a function's first two variables in registers: here, the two pointers. The lines between "begin" and "end"
are written by device/tools/unroll.py: change them there.
"""

# begin constants
_CHANNELS = const(2)
_COUNT = const(1)
_FIRST = const(9)
_HIGHEST = const(5)
_INPUT_GROUP = const(5)
_LENGTH = const(12)
_LOWEST = const(4)
_OUT = const(0)
_PAIR_GROUP = const(10)
_ROWS = const(6)
_ROW_STEP = const(10)
_SCALES = const(13)
_TAPS = const(7)
_TAP_GROUP = const(8)
_TAP_STEP = const(11)
_WIDTH = const(8)
_WORD_GROUP = const(5)
_ZERO = const(3)
# end


@micropython.viper
def correlate(x: ptr32, taps: ptr16, out: ptr32, p: ptr32):
    first_x = int(x)
    first_tap = int(taps)
    start = p[0]
    row = p[1]
    written = p[2]
    size = p[4] * 4
    while start < p[3]:
        x = ptr32(first_x + start * 4)
        taps = ptr16(first_tap + row * p[4] * 2)
        end = int(x) + size
        total = 0
        while int(x) != end:
            total = (
                # begin taps
                (taps[0] - 32768) * x[0] +
                (taps[1] - 32768) * x[1] +
                (taps[2] - 32768) * x[2] +
                (taps[3] - 32768) * x[3] +
                (taps[4] - 32768) * x[4] +
                (taps[5] - 32768) * x[5] +
                (taps[6] - 32768) * x[6] +
                (taps[7] - 32768) * x[7] +
                # end
                total
            )
            x = ptr32(int(x) + 4 * _TAP_GROUP)
            taps = ptr16(int(taps) + 2 * _TAP_GROUP)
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
def multiply_pairs(x: ptr32, w: ptr32, p: ptr32):
    groups = int(w)
    size = p[_LENGTH] * 4
    column = int(x)
    first_x = column + p[_COUNT] * 4
    last_x = first_x + p[_ROWS] * size
    first_w = last_x
    last_w = first_w + size
    out_step = p[_CHANNELS] * 4
    last_column = column + out_step
    mask = 0xFF
    mask |= mask << 16
    offset = 0x80
    offset |= offset << 16
    while column != last_column:
        x = ptr32(groups)
        w = ptr32(first_w)
        while int(w) != last_w:
            # begin weights
            w[0] = (x[0] & mask) - offset
            w[1] = ((x[0] >> 8) & mask) - offset
            w[2] = (x[1] & mask) - offset
            w[3] = ((x[1] >> 8) & mask) - offset
            w[4] = (x[2] & mask) - offset
            w[5] = ((x[2] >> 8) & mask) - offset
            w[6] = (x[3] & mask) - offset
            w[7] = ((x[3] >> 8) & mask) - offset
            w[8] = (x[4] & mask) - offset
            w[9] = ((x[4] >> 8) & mask) - offset
            # end
            x = ptr32(int(x) + 2 * _PAIR_GROUP)
            w = ptr32(int(w) + 4 * _PAIR_GROUP)
        groups = int(x)
        x = ptr32(first_x)
        out = ptr32(column)
        while int(x) != last_x:
            w = ptr32(first_w)
            total = 0
            while int(w) != last_w:
                total = (
                    # begin pairs
                    ((x[0] * w[0] + 32768) >> 16) +
                    ((x[1] * w[1] + 32768) >> 16) +
                    ((x[2] * w[2] + 32768) >> 16) +
                    ((x[3] * w[3] + 32768) >> 16) +
                    ((x[4] * w[4] + 32768) >> 16) +
                    ((x[5] * w[5] + 32768) >> 16) +
                    ((x[6] * w[6] + 32768) >> 16) +
                    ((x[7] * w[7] + 32768) >> 16) +
                    ((x[8] * w[8] + 32768) >> 16) +
                    ((x[9] * w[9] + 32768) >> 16) +
                    # end
                    total
                )
                x = ptr32(int(x) + 4 * _PAIR_GROUP)
                w = ptr32(int(w) + 4 * _PAIR_GROUP)
            out[0] = total
            out = ptr32(int(out) + out_step)
        column += 4


@micropython.viper
def pair_inputs(data: ptr8, out: ptr32, p: ptr32):
    row = int(data) + p[_FIRST]
    words = int(out) + p[_COUNT] * 4
    last_words = words + p[_ROWS] * p[_LENGTH] * 4
    offset = 0x80
    offset |= offset << 16
    while words != last_words:
        out = ptr32(words)
        tap = row
        taps = p[_TAPS]
        while taps:
            data = ptr8(tap)
            end = tap + p[_WIDTH]
            last_group = end - 2 * _INPUT_GROUP
            while int(data) <= last_group:
                # begin inputs
                out[0] = (data[1] << 16) + data[0] - offset
                out[1] = (data[3] << 16) + data[2] - offset
                out[2] = (data[5] << 16) + data[4] - offset
                out[3] = (data[7] << 16) + data[6] - offset
                out[4] = (data[9] << 16) + data[8] - offset
                # end
                data = ptr8(int(data) + 2 * _INPUT_GROUP)
                out = ptr32(int(out) + 4 * _INPUT_GROUP)
            while int(data) < end:
                out[0] = (data[1] << 16) + data[0] - offset
                data = ptr8(int(data) + 2)
                out = ptr32(int(out) + 4)
            tap += p[_TAP_STEP]
            taps -= 1
        row += p[_ROW_STEP]
        words += p[_LENGTH] * 4


@micropython.viper
def requantise(sums: ptr32, out: ptr8, p: ptr32):
    # Channel by channel, so that the scales are read once for all rows. The multiplier is high * 2^16 + low. With
    # |value| <= 2^31 - 2^17 split at bit 15, and |low| <= 2^15, every partial sum of the product stays within 32 bits.
    channels = p[_CHANNELS]
    step = channels * 4
    zero = p[_ZERO]
    lowest = p[_LOWEST]
    highest = p[_HIGHEST]
    rectified = lowest >= zero
    first_sum = int(sums)
    first_out = int(out) + p[_OUT]
    size = p[_COUNT] * 4
    scales = ptr32(int(p) + _SCALES * 4)
    last_sum = first_sum + step
    while first_sum != last_sum:
        bias = scales[0]
        high = ((scales[1] >> 15) + 1) >> 1
        low = scales[1] - (high << 16)
        left = scales[2]
        right = 0
        if left < 0:
            right = 0 - left
            left = 0
        sums = ptr32(first_sum)
        out = ptr8(first_out)
        end = first_sum + size
        while int(sums) != end:
            value = (sums[0] + bias) << left
            if value <= 0 and rectified:
                value = lowest
            else:
                upper = value >> 15
                value &= 32767
                value = (((((value * low >> 15) + upper * low) >> 1) + value * high + 16384) >> 15) + upper * high
                if right:
                    value = ((((value >> 31) + value) >> (right - 1)) + 1) >> 1
                value += zero
                if value > highest:
                    value = highest
                elif value < lowest:
                    value = lowest
            out[0] = value
            sums = ptr32(int(sums) + step)
            out = ptr8(int(out) + channels)
        first_sum += 4
        first_out += 1
        scales = ptr32(int(scales) + 12)


@micropython.viper
def slide(to: ptr32, at: ptr32, count: int):
    first = int(to)
    p = at
    k = 0
    while k < count:
        to = ptr32(first + p[k])
        at = ptr32(int(to) + p[k + 1])
        end = int(to) + p[k + 2]
        if p[k + 1] & 3:  # Not every core loads a word from any address.
            while int(to) < end:
                ptr8(to)[0] = ptr8(at)[0]
                to = ptr32(int(to) + 1)
                at = ptr32(int(at) + 1)
        last_group = end - 4 * _WORD_GROUP
        while int(to) <= last_group:
            # begin words
            to[0] = at[0]
            to[1] = at[1]
            to[2] = at[2]
            to[3] = at[3]
            to[4] = at[4]
            # end
            to = ptr32(int(to) + 4 * _WORD_GROUP)
            at = ptr32(int(at) + 4 * _WORD_GROUP)
        while int(to) < end:
            to[0] = at[0]
            to = ptr32(int(to) + 4)
            at = ptr32(int(at) + 4)
        k += 3
