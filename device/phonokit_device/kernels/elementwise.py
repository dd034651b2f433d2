"""Additions and look-ups, with their loops. A board imports this only for a model that has such layers."""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys

from phonokit_device.kernels import loops
from phonokit_device.kernels.buffers import settings
from phonokit_device.kernels.convolution import output_settings, place, scale_words
from phonokit_device.kernels.products import requantise

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec


class Add:
    scratch = 0

    def __init__(self, spec: "Spec", layer: "Spec", size: int, first: int) -> None:
        self._terms = []
        for read, (zero, multiplier, shift) in zip(layer["reads"], layer["terms"]):
            source, at = place(spec, read)
            self._terms.append((source, settings(at, size, zero + 128, multiplier >> 16, multiplier & 65535, -shift)))
        self._scales = scale_words((0,), layer["multipliers"].values(), layer["shifts"].values())
        self._range = output_settings(layer, size, 1, first)

    def run(self, streams: "list[Any]", out: bytearray, sums: "Any", scratch: "Any") -> None:
        loops.fill(sums, self._range[0], 0)
        for source, p in self._terms:
            add_term(streams[source], sums, p)
        requantise(sums, self._scales, out, self._range)


class Lookup:
    scratch = 0

    def __init__(self, spec: "Spec", layer: "Spec", size: int, first: int) -> None:
        self._source, at = place(spec, layer["reads"][0])
        self._table = layer["values"].data
        self._p = settings(at, size, first)

    def run(self, streams: "list[Any]", out: bytearray, sums: "Any", scratch: "Any") -> None:
        translate(streams[self._source], out, self._table, self._p)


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
def translate(data: ptr8, out: ptr8, table: ptr8, p: ptr32):
    """p: first byte read, count, first byte written."""
    i = 0
    while i < p[1]:
        out[p[2] + i] = table[data[p[0] + i]] ^ 128
        i += 1
