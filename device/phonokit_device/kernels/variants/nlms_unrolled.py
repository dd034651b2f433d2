# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""`nlms`'s `adapt` and `leak`, unrolled for viper. device/tools/unroll.py writes the lines from "begin" to "end"."""

# begin constants
_TAP_GROUP = const(8)
# end


@micropython.viper
def adapt(w: ptr32, v: ptr32, p: ptr32, at: int):
    v = ptr32(int(v) + 4 * at)
    end = int(w) + 4 * p[0]
    mantissa = p[1]
    shift = p[2]
    half = 1 << (shift - 1)
    total = 0
    while int(w) != end:
        # begin updates
        w[0] = ((v[0] * mantissa + half) >> shift) + w[0]
        w[1] = ((v[1] * mantissa + half) >> shift) + w[1]
        w[2] = ((v[2] * mantissa + half) >> shift) + w[2]
        w[3] = ((v[3] * mantissa + half) >> shift) + w[3]
        w[4] = ((v[4] * mantissa + half) >> shift) + w[4]
        w[5] = ((v[5] * mantissa + half) >> shift) + w[5]
        w[6] = ((v[6] * mantissa + half) >> shift) + w[6]
        w[7] = ((v[7] * mantissa + half) >> shift) + w[7]
        # end
        total = (
            # begin products
            (((w[0] >> 14) * v[1] + 512) >> 10) +
            (((w[1] >> 14) * v[2] + 512) >> 10) +
            (((w[2] >> 14) * v[3] + 512) >> 10) +
            (((w[3] >> 14) * v[4] + 512) >> 10) +
            (((w[4] >> 14) * v[5] + 512) >> 10) +
            (((w[5] >> 14) * v[6] + 512) >> 10) +
            (((w[6] >> 14) * v[7] + 512) >> 10) +
            (((w[7] >> 14) * v[8] + 512) >> 10) +
            # end
            total
        )
        w = ptr32(int(w) + 4 * _TAP_GROUP)
        v = ptr32(int(v) + 4 * _TAP_GROUP)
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
