"""The int8 convolution, and what all layers share. A network's streams lie in one buffer, as bytes offset by 128.

A layer holds no state. It is a function, a table and its parameters, and `function(streams, table, scratch, p)` fills
one tick of its stream. The parameters end with each channel's bias, multiplier and shift.

The convolution does two multiply-accumulates with each multiplication. With X = x0 + x1 * 2^16 and W = w1 + w0 * 2^16,
bits 16-31 of X * W + 2^15 are x0 * w0 + x1 * w1: that sum is within +-32,512, and x0 * w1, within +-16,256, cannot
carry into it. The scratch space holds the sums, then each row's `_LENGTH` X words, then one row of W words.
"""

import sys

from phonokit_device.kernels.buffers import zeros32
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import const, micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_core.protocols import Layer, Part, Values

# Where each parameter lies in `p`.
_OUT = const(0)  # The first byte that is written.
COUNT = const(1)  # How many are written.
_CHANNELS = const(2)
_ZERO = const(3)  # The zero point and the limits, each plus 128.
_LOWEST = const(4)
_HIGHEST = const(5)
_ROWS = const(6)  # From here to `_LENGTH`, they are a convolution's.
_TAPS = const(7)
_WIDTH = const(8)
_FIRST = const(9)  # The first byte that is read.
_ROW_STEP = const(10)
_TAP_STEP = const(11)
_LENGTH = const(12)  # The length of a row of weights, as `arrange` has laid them out.
_SCALES = const(13)

PAIR_GROUP = 10  # A row is padded to a multiple of this many words, which meet zero weights.


def byte_offset(spec: "Part", stream: int, offset: int = 0) -> int:
    """Where a value lies in the network's buffer. `offset` counts from the start of its stream's tick."""
    return spec["streams"][stream]["at"] + spec["streams"][stream]["history"] + offset


def parameters(spec: "Part", layer: "Layer", biases: "tuple[int, ...]") -> "Values":
    p, at = zeros32(_SCALES + 3 * len(biases)), _SCALES
    p[_OUT] = byte_offset(spec, layer["output"])
    p[COUNT], p[_CHANNELS] = spec["streams"][layer["output"]]["size"], len(biases)
    p[_ZERO], p[_LOWEST], p[_HIGHEST] = [value + 128 for value in layer["range"]]
    for scale in zip(biases, layer["multipliers"].values(), layer["shifts"].values()):
        p[at], p[at + 1], p[at + 2] = scale
        at += 3
    return p


def convolution(spec: "Part", layer: "Layer") -> "tuple[Callable[..., None], bytearray, Values, int]":
    """The layer's function, table and parameters; and how many words of scratch space it needs."""
    p = parameters(spec, layer, layer["bias"].values())
    p[_ROWS], p[_TAPS], p[_WIDTH] = p[COUNT] // p[_CHANNELS], layer["taps"], layer["width"]
    p[_FIRST], p[_ROW_STEP], p[_TAP_STEP] = byte_offset(spec, *layer["reads"][0]), layer["row_step"], layer["tap_step"]
    weights, scratch = arrange(layer.pop("weights").data, p)
    return convolve, weights, p, scratch


def arrange(weights: bytearray, p: "Values") -> "tuple[bytearray, int]":
    """The weights as `convolve` takes them, and the words of its scratch space."""
    p[_LENGTH] = -(-p[_TAPS] * ((p[_WIDTH] + 1) // 2) // PAIR_GROUP) * PAIR_GROUP
    packed = bytearray(2 * p[_CHANNELS] * p[_LENGTH])
    pack_weights(weights, packed, p)
    return packed, p[COUNT] + (p[_ROWS] + 1) * p[_LENGTH]


def convolve(streams: bytearray, weights: bytearray, scratch: "Values", p: "Values") -> None:
    pair_inputs(streams, scratch, p)
    multiply_pairs(scratch, weights, p)
    requantise(scratch, streams, p)


@micropython.viper
def pack_weights(weights: ptr8, out: ptr8, p: ptr32):
    """Rows of int8 weights to groups of four bytes: w1, w3, w0, w2, each plus 128.

    Each tap starts a new pair. A mask and a subtraction turn a group into two W words.
    """
    for at in range(2 * p[_CHANNELS] * p[_LENGTH]):
        out[at] = 128
    at = 0
    for output in range(p[_CHANNELS]):
        for tap in range(p[_TAPS]):
            for i in range(p[_WIDTH]):
                pair = output * p[_LENGTH] + tap * ((p[_WIDTH] + 1) >> 1) + (i >> 1)
                out[2 * pair - (pair & 1) + 2 - 2 * (i & 1)] = weights[at] ^ 128
                at += 1


@micropython.viper
def pair_inputs(data: ptr8, out: ptr32, p: ptr32):
    """Gather each row's taps as X words. An odd width reads one byte too many, which meets a zero weight."""
    for row in range(p[_ROWS]):
        word = p[COUNT] + row * p[_LENGTH]
        for tap in range(p[_TAPS]):
            first = p[_FIRST] + row * p[_ROW_STEP] + tap * p[_TAP_STEP]
            for at in range(first, first + p[_WIDTH], 2):
                out[word] = data[at] - 128 + ((data[at + 1] - 128) << 16)
                word += 1


@micropython.viper
def multiply_pairs(x: ptr32, packed: ptr8, p: ptr32):
    """Only bits 16-31 of a product are kept, so it makes no difference whether it wraps at 32 bits."""
    length = p[_LENGTH]
    w = p[COUNT] + p[_ROWS] * length
    for output in range(p[_CHANNELS]):
        for k in range(length):
            at = 2 * (output * length + k) - (k & 1)
            x[w + k] = packed[at] - 128 + ((packed[at + 2] - 128) << 16)
        for row in range(p[_ROWS]):
            first = p[COUNT] + row * length
            total = 0
            for k in range(length):
                product = (x[first + k] * x[w + k] + 32768) >> 16
                total += ((product + 32768) & 65535) - 32768
            x[row * p[_CHANNELS] + output] = total


@micropython.viper
def requantise(sums: ptr32, streams: ptr8, p: ptr32):
    """Add the bias, rescale as gemmlowp does, add the zero point, and clamp.

    This form needs 64 bits, so MicroPython always takes the unrolled one.
    """
    for i in range(p[COUNT]):
        at = _SCALES + 3 * (i % p[_CHANNELS])
        shift = p[at + 2]
        value = (((sums[i] + p[at]) << (shift if shift > 0 else 0)) * p[at + 1] + (1 << 29) + (1 << 29)) >> 31
        if shift < 0:
            value = (((value + (value >> 31)) >> (-1 - shift)) + 1) >> 1
        value += p[_ZERO]
        streams[p[_OUT] + i] = p[_LOWEST] if value < p[_LOWEST] else p[_HIGHEST] if value > p[_HIGHEST] else value


use_fastest(globals(), "dsp", "unrolled")
use_fastest(globals(), "thumb")
