# Written by device/tools/unroll.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""Three loops of `plain`, unrolled. They move pointers, so only viper can run them.

Viper keeps a function's first two variables in registers: here, the two pointers.
"""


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
                (taps[0] - 32768) * x[0] +
                (taps[1] - 32768) * x[1] +
                (taps[2] - 32768) * x[2] +
                (taps[3] - 32768) * x[3] +
                (taps[4] - 32768) * x[4] +
                (taps[5] - 32768) * x[5] +
                (taps[6] - 32768) * x[6] +
                (taps[7] - 32768) * x[7] +
                total
            )
            x = ptr32(int(x) + 32)
            taps = ptr16(int(taps) + 16)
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
def multiply_pairs(x: ptr32, w: ptr32, out: ptr32, p: ptr32):
    groups = int(w)
    size = p[2] * 4
    first_x = int(x)
    last_x = first_x + p[0] * size
    first_w = last_x
    last_w = first_w + size
    out_step = p[1] * 4
    column = int(out)
    last_column = column + out_step
    mask = 0xFF00FF
    offset = 0x800080
    while column != last_column:
        x = ptr32(groups)
        w = ptr32(first_w)
        while int(w) != last_w:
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
            x = ptr32(int(x) + 20)
            w = ptr32(int(w) + 40)
        groups = int(x)
        x = ptr32(first_x)
        out = ptr32(column)
        while int(x) != last_x:
            w = ptr32(first_w)
            total = 0
            while int(w) != last_w:
                total = (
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
                    total
                )
                x = ptr32(int(x) + 40)
                w = ptr32(int(w) + 40)
            out[0] = total
            out = ptr32(int(out) + out_step)
        column += 4


@micropython.viper
def requantise(sums: ptr32, scales: ptr32, out: ptr8, p: ptr32):
    # Channel by channel, so that the scales are read once for all rows. With |value| <= 2^31 - 2^17 split at bit 15,
    # and |low| <= 2^15, every partial sum of the 62-bit product stays within 32 bits.
    channels = p[1]
    step = channels * 4
    zero = p[2]
    lowest = p[3]
    highest = p[4]
    rectified = lowest >= zero
    first_sum = int(sums)
    first_out = int(out) + p[5]
    size = p[0] * 4
    last_scale = int(scales) + channels * 20
    while int(scales) != last_scale:
        sums = ptr32(first_sum)
        out = ptr8(first_out)
        end = first_sum + size
        while int(sums) != end:
            value = (sums[0] + scales[0]) * scales[1]
            if value <= 0 and rectified:
                value = lowest
            else:
                upper = value >> 15
                value &= 32767
                value = (((((value * scales[3] >> 15) + upper * scales[3]) >> 1) + value * scales[2] + 16384) >> 15)
                value += upper * scales[2]
                if scales[4]:
                    value = ((((value >> 31) + value) >> (scales[4] - 1)) + 1) >> 1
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
        scales = ptr32(int(scales) + 20)
