"""Write phonokit_device/kernels/variants/unrolled.py. Run it after a change here; a test checks that the two agree."""

import re
from pathlib import Path

from phonokit_device.kernels import layers

TARGET = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "variants" / "unrolled.py"
TAP_GROUP = 8
PAIR_GROUP = 10
INPUT_GROUP = 5
WORD_GROUP = 5

TEMPLATE = '''\
# Written by device/tools/unroll.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""The heavy loops, unrolled. They move pointers, so only viper can run them.

Viper keeps a function's first two variables in registers: here, the two pointers.
"""

{places}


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
{taps}
                total
            )
            x = ptr32(int(x) + {sample_bytes})
            taps = ptr16(int(taps) + {tap_bytes})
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
{unpack}
            x = ptr32(int(x) + {group_bytes})
            w = ptr32(int(w) + {pair_bytes})
        groups = int(x)
        x = ptr32(first_x)
        out = ptr32(column)
        while int(x) != last_x:
            w = ptr32(first_w)
            total = 0
            while int(w) != last_w:
                total = (
{pairs}
                    total
                )
                x = ptr32(int(x) + {pair_bytes})
                w = ptr32(int(w) + {pair_bytes})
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
            last_group = end - {input_bytes}
            while int(data) <= last_group:
{inputs}
                data = ptr8(int(data) + {input_bytes})
                out = ptr32(int(out) + {input_word_bytes})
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
        last_group = end - {word_bytes}
        while int(to) <= last_group:
{words}
            to = ptr32(int(to) + {word_bytes})
            at = ptr32(int(at) + {word_bytes})
        while int(to) < end:
            to[0] = at[0]
            to = ptr32(int(to) + 4)
            at = ptr32(int(at) + 4)
        k += 3
'''


def source() -> str:
    names = sorted(set(re.findall(r"\b_([A-Z_]+)\b", TEMPLATE)))
    places = {name: vars(layers).get(name, vars(layers).get("_" + name)) for name in names}
    fields = {
        "places": "\n".join(f"_{name} = const({place})" for name, place in places.items()),
        "taps": "\n".join(f"{' ' * 16}(taps[{i}] - 32768) * x[{i}] +" for i in range(TAP_GROUP)),
        "pairs": "\n".join(f"{' ' * 20}((x[{i}] * w[{i}] + 32768) >> 16) +" for i in range(PAIR_GROUP)),
        "unpack": "\n".join(
            f"{' ' * 12}w[{i}] = ({f'(x[{i // 2}] >> 8)' if i % 2 else f'x[{i // 2}]'} & mask) - offset"
            for i in range(PAIR_GROUP)
        ),
        "inputs": "\n".join(
            f"{' ' * 16}out[{i}] = (data[{2 * i + 1}] << 16) + data[{2 * i}] - offset" for i in range(INPUT_GROUP)
        ),
        "input_bytes": 2 * INPUT_GROUP,
        "input_word_bytes": 4 * INPUT_GROUP,
        "sample_bytes": 4 * TAP_GROUP,
        "tap_bytes": 2 * TAP_GROUP,
        "group_bytes": 2 * PAIR_GROUP,
        "pair_bytes": 4 * PAIR_GROUP,
        "words": "\n".join(f"{' ' * 12}to[{i}] = at[{i}]" for i in range(WORD_GROUP)),
        "word_bytes": 4 * WORD_GROUP,
    }
    return TEMPLATE.format_map(fields)


if __name__ == "__main__":
    TARGET.write_text(source())
