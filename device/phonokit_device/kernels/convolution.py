"""The convolution layer.

It does two multiply-accumulates with each multiplication. With X = x0 + x1 * 2^16 and W = w1 + w0 * 2^16, bits 16-31 of
X * W + 2^15 are x0 * w0 + x1 * w1: that sum is within +-32,512, and x0 * w1, within +-16,256, cannot carry into it.
The scratch space holds the sums, then each row's `LENGTH` X words, then one row of W words.
"""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys

from phonokit_core.loading import once
from phonokit_device.kernels.layers import (
    CHANNELS,
    COUNT,
    FIRST,
    LENGTH,
    ROW_STEP,
    ROWS,
    TAP_STEP,
    TAPS,
    WIDTH,
    parameters,
    place,
)
from phonokit_device.kernels.rescaling import requantise

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec

PAIR_GROUP = 10  # A row is padded to a multiple of this many words, which meet zero weights.


@once
def convolution(spec: "Spec", layer: "Spec") -> "tuple[Any, Any, Any, int]":
    """The layer, and the words of scratch space that it needs."""
    p = parameters(spec, layer, layer["bias"].values())
    p[ROWS], p[TAPS], p[WIDTH] = p[COUNT] // p[CHANNELS], layer["taps"], layer["width"]
    p[FIRST], p[ROW_STEP], p[TAP_STEP] = place(spec, *layer["reads"][0]), layer["row_step"], layer["tap_step"]
    weights, scratch = arrange(layer.pop("weights").data, p)
    return convolve, weights, p, scratch


def arrange(weights: bytearray, p: "Any") -> "tuple[bytearray, int]":
    """The weights as `convolve` takes them, and the words of its scratch space."""
    p[LENGTH] = -(-p[TAPS] * ((p[WIDTH] + 1) // 2) // PAIR_GROUP) * PAIR_GROUP
    packed = bytearray(2 * p[CHANNELS] * p[LENGTH])
    pack_weights(weights, packed, p)
    return packed, p[COUNT] + (p[ROWS] + 1) * p[LENGTH]


def convolve(streams: bytearray, weights: bytearray, scratch: "Any", p: "Any") -> None:
    pair_inputs(streams, scratch, p)
    multiply_pairs(scratch, weights, p)
    requantise(scratch, streams, p)


@micropython.viper
def pack_weights(weights: ptr8, out: ptr8, p: ptr32):
    """Rows of int8 weights to groups of four bytes: w1, w3, w0, w2, each plus 128.

    Each tap starts a new pair. A mask and a subtraction turn a group into two W words.
    """
    at = 0
    while at < 2 * p[CHANNELS] * p[LENGTH]:
        out[at] = 128
        at += 1
    at = 0
    output = 0
    while output < p[CHANNELS]:
        tap = 0
        while tap < p[TAPS]:
            i = 0
            while i < p[WIDTH]:
                pair = output * p[LENGTH] + tap * ((p[WIDTH] + 1) >> 1) + (i >> 1)
                out[2 * pair - (pair & 1) + 2 - 2 * (i & 1)] = weights[at] ^ 128
                at += 1
                i += 1
            tap += 1
        output += 1


@micropython.viper
def pair_inputs(data: ptr8, out: ptr32, p: ptr32):
    """Gather each row's taps as X words. An odd width reads one byte too many, which meets a zero weight."""
    row = 0
    while row < p[ROWS]:
        word = p[COUNT] + row * p[LENGTH]
        tap = 0
        while tap < p[TAPS]:
            at = p[FIRST] + row * p[ROW_STEP] + tap * p[TAP_STEP]
            end = at + p[WIDTH]
            while at < end:
                out[word] = data[at] + (data[at + 1] << 16) - 0x800080
                word += 1
                at += 2
            tap += 1
        row += 1


@micropython.viper
def multiply_pairs(x: ptr32, packed: ptr8, p: ptr32):
    """Only bits 16-31 of a product are kept, so it makes no difference whether it wraps at 32 bits."""
    length = p[LENGTH]
    w = p[COUNT] + p[ROWS] * length
    output = 0
    while output < p[CHANNELS]:
        k = 0
        while k < length:
            at = 2 * (output * length + k) - (k & 1)
            x[w + k] = packed[at] + (packed[at + 2] << 16) - 0x800080
            k += 1
        row = 0
        while row < p[ROWS]:
            first = p[COUNT] + row * length
            total = 0
            k = 0
            while k < length:
                product = (x[first + k] * x[w + k] + 32768) >> 16
                total += ((product + 32768) & 65535) - 32768
                k += 1
            x[row * p[CHANNELS] + output] = total
            row += 1
        output += 1
