"""Write phonokit_device/kernels/variants/nlms_unrolled.py. Run it after a change; a test checks that the two agree."""

from pathlib import Path

TARGET = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "variants" / "nlms_unrolled.py"
TAP_GROUP = 8

TEMPLATE = '''\
# Written by device/tools/unroll_nlms.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""`nlms`'s `adapt` and `leak`, unrolled for viper."""


@micropython.viper
def adapt(w: ptr32, v: ptr32, p: ptr32, at: int):
    v = ptr32(int(v) + 4 * at)
    end = int(w) + 4 * p[0]
    mantissa = p[1]
    shift = p[2]
    half = 1 << (shift - 1)
    total = 0
    while int(w) != end:
{updates}
        total = (
{products}
            total
        )
        w = ptr32(int(w) + {group_bytes})
        v = ptr32(int(v) + {group_bytes})
    p[3] = total


@micropython.viper
def leak(w: ptr32, p: ptr32):
    end = int(w) + 4 * p[0]
    half = (1 << p[5]) >> 1
    while int(w) != end:
        if uint(w[0] + 0x20000000) > uint(0x40000000):
            w[0] = 0x20000000 if w[0] > 0 else -0x20000000
        w[0] = w[0] - (((w[0] >> 14) * p[4] + half) >> p[5])
        w = ptr32(int(w) + 4)
'''


def source() -> str:
    return TEMPLATE.format(
        updates="\n".join(
            f"{' ' * 8}w[{i}] = ((v[{i}] * mantissa + half) >> shift) + w[{i}]" for i in range(TAP_GROUP)
        ),
        products="\n".join(f"{' ' * 12}(((w[{i}] >> 14) * v[{i + 1}] + 512) >> 10) +" for i in range(TAP_GROUP)),
        group_bytes=4 * TAP_GROUP,
    )


if __name__ == "__main__":
    TARGET.write_text(source())
