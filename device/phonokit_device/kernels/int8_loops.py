"""The int8 executor's inner loops, under the same rules as `loops`.

Activations are stored as bytes, offset by 128, because viper's byte loads have no sign.

Convolutions do two multiply-accumulates with each multiplication. With X = x0 + x1 * 2^16 and W = w1 + w0 * 2^16,
bits 16-31 of X * W + 2^15 are x0 * w0 + x1 * w1: that sum is within +-32,512, and x0 * w1, within +-16,256, cannot
carry into it.
"""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32


@micropython.viper
def store(values: ptr32, out: ptr8, at: int, count: int):
    i = 0
    while i < count:
        out[at + i] = values[i] + 128
        i += 1


@micropython.viper
def load(data: ptr8, out: ptr32, at: int, count: int):
    i = 0
    while i < count:
        out[i] = data[at + i] - 128
        i += 1


@micropython.viper
def pack_weights(weights: ptr8, out: ptr8, p: ptr32):
    """Rows of int8 weights to groups of four bytes: w1, w3, w0, w2, each plus 128. p: outputs, taps, width, pairs.

    Each tap starts a new pair. A mask and a subtraction turn a group into two W words.
    """
    at = 0
    while at < 2 * p[0] * p[3]:
        out[at] = 128
        at += 1
    at = 0
    output = 0
    while output < p[0]:
        tap = 0
        while tap < p[1]:
            i = 0
            while i < p[2]:
                pair = output * p[3] + tap * ((p[2] + 1) >> 1) + (i >> 1)
                out[2 * pair - (pair & 1) + 2 - 2 * (i & 1)] = weights[at] ^ 128
                at += 1
                i += 1
            tap += 1
        output += 1
