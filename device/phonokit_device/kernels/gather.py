# Written by device/tools/unroll.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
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
            last_group = end - 10
            while int(data) <= last_group:
                out[0] = (data[1] << 16) + data[0] - offset
                out[1] = (data[3] << 16) + data[2] - offset
                out[2] = (data[5] << 16) + data[4] - offset
                out[3] = (data[7] << 16) + data[6] - offset
                out[4] = (data[9] << 16) + data[8] - offset
                data = ptr8(int(data) + 10)
                out = ptr32(int(out) + 20)
            while int(data) < end:
                out[0] = (data[1] << 16) + data[0] - offset
                data = ptr8(int(data) + 2)
                out = ptr32(int(out) + 4)
            tap += p[6]
            taps -= 1
        row += p[5]
        words += p[3] * 4
