"""Write unrolled.py and gather.py in phonokit_device/kernels. Run it after changing a template; a test checks them."""

from pathlib import Path

KERNELS = Path(__file__).parents[1] / "phonokit_device" / "kernels"
TAP_GROUP = 8
PAIR_GROUP = 10
INPUT_GROUP = 5

HEAD = """\
# Written by device/tools/unroll.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""

PRODUCTS = '''\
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
'''

GATHER = '''\
"""`plain.pair_inputs`, unrolled. It stands apart so that a board with `thumb` need not load `unrolled`."""


@micropython.viper
def pair_inputs(data: ptr8, out: ptr32, p: ptr32):
    row = int(data) + p[4]
    words = int(out)
    last_words = words + p[0] * p[3] * 4
    offset = 0x800080
    while words != last_words:
        out = ptr32(words)
        tap = row
        taps = p[1]
        while taps:
            data = ptr8(tap)
            end = tap + p[2]
            last_group = end - {input_bytes}
            while int(data) <= last_group:
{inputs}
                data = ptr8(int(data) + {input_bytes})
                out = ptr32(int(out) + {input_word_bytes})
            while int(data) < end:
                out[0] = (data[1] << 16) + data[0] - offset
                data = ptr8(int(data) + 2)
                out = ptr32(int(out) + 4)
            tap += p[6]
            taps -= 1
        row += p[5]
        words += p[3] * 4
'''


def sources() -> dict[Path, str]:
    fields = {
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
    }
    templates = {"unrolled.py": PRODUCTS, "gather.py": GATHER}
    return {KERNELS / name: HEAD + template.format_map(fields) for name, template in templates.items()}


if __name__ == "__main__":
    for target, source in sources().items():
        target.write_text(source)
