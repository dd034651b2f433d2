"""Additions and look-ups, with their loops. A board imports this only for a model that has such layers."""

import sys

from phonokit_device.kernels.buffers import fill, int32s
from phonokit_device.kernels.layers import COUNT, byte_offset, parameters, requantise
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from phonokit_core.protocols import Layer, Part, Values


def add(spec: "Part", layer: "Layer") -> "tuple[Callable[..., None], Sequence[Values], Values, int]":
    p = parameters(spec, layer, (0,))
    terms = [
        int32s(byte_offset(spec, *read), p[COUNT], zero + 128, multiplier >> 16, multiplier & 65535, -shift)
        for read, (zero, multiplier, shift) in zip(layer["reads"], layer["terms"])
    ]
    return _add, terms, p, p[COUNT]


def _add(streams: bytearray, terms: "Sequence[Values]", sums: "Values", p: "Values") -> None:
    fill(sums, p[COUNT], 0)
    for term in terms:
        add_term(streams, sums, term)
    requantise(sums, streams, p)


def lookup(spec: "Part", layer: "Layer") -> "tuple[Callable[..., None], bytearray, Values, int]":
    size = spec["streams"][layer["output"]]["size"]
    p = int32s(byte_offset(spec, *layer["reads"][0]), size, byte_offset(spec, layer["output"]))
    return translate, layer["values"].data, p, 0


@micropython.viper
def add_term(data: ptr8, sums: ptr32, p: ptr32):
    """Add (value - zero) << 20, rescaled. p: first byte, count, zero, the multiplier's two halves, right shift.

    The shift leaves the low 15 bits empty, so the product needs only two parts, each below 2^29.
    """
    i = 0
    while i < p[1]:
        upper = (data[p[0] + i] - p[2]) * 32
        value = upper * p[3] + ((upper * p[4] + 32768) >> 16)
        if p[5]:
            value = (((value + (value >> 31)) >> (p[5] - 1)) + 1) >> 1
        sums[i] = sums[i] + value
        i += 1


@micropython.viper
def translate(data: ptr8, table: ptr8, scratch: ptr32, p: ptr32):
    """p: first byte read, count, first byte written."""
    i = 0
    while i < p[1]:
        data[p[2] + i] = table[data[p[0] + i]] ^ 128
        i += 1


use_fastest(globals(), "unrolled")
