"""The int8 executor on a device. Each stream is its history followed by one tick; each layer fills one stream."""

import sys

from phonokit_core import loading
from phonokit_device.kernels.buffers import build_once, fill, int32s, zeros32
from phonokit_device.kernels.layers import byte_offset
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from io import BufferedRandom
    from typing import Any

    from phonokit_core.protocols import Part, Values

    # A layer's function, table and parameters. If it is paged, also the buffer that those two are read into.
    Step = tuple[Callable[..., None], object, Values, memoryview | None]
    Pages = tuple[BufferedRandom, int]  # On a board that pages: its file, and where this network's layers begin.

_BUILDERS = {
    "convolution": "phonokit_device.kernels.layers.convolution",
    "add": "phonokit_device.kernels.elementwise.add",
    "lookup": "phonokit_device.kernels.elementwise.lookup",
}


class Network:
    def __init__(self, spec: "Part") -> None:
        # Layers hold no state between ticks, so all channels share them and their scratch space.
        self._layers, self._scratch, self._slides, size, self._pages = build_once(spec, _build)
        self._out = zeros32(spec["streams"][spec["output"][0]]["size"])
        self._streams = bytearray(size)
        for stream in spec["streams"]:
            row = stream["fill"].data
            repeat(row, self._streams, int32s(stream["at"], _room(stream), len(row)))
        self._input_at, self._output_at = byte_offset(spec, 0), byte_offset(spec, *spec["output"])
        self._lead = spec["lead"]
        self._read = self._pages[0].readinto if self._pages else None

    def push(self, values: "Values") -> "Values":
        streams, scratch = self._streams, self._scratch
        out, read = self._out, self._read
        store(values, streams, self._input_at, len(values))
        if read and (pages := self._pages):
            pages[0].seek(pages[1])
        for run, table, p, page in self._layers:
            if page and read:
                read(page)
            run(streams, table, scratch, p)
        load(streams, out, self._output_at, len(out))
        slide(streams, self._slides, len(self._slides))
        if self._lead:
            fill(out, min(self._lead, len(out)), -128)
            self._lead = max(0, self._lead - len(out))
        return out


def _room(stream: "Part") -> int:
    """Whole words, with one to spare: loops may read or move up to three bytes too many."""
    return (stream["history"] + stream["size"] + 6) & -4


def _build(spec: "Part") -> "tuple[list[Step], Values, Values, int, Pages | None]":
    size, slides, layers, scratch, pages = 0, [], [], 1, None
    for stream in spec["streams"]:
        stream["at"] = size
        size += _room(stream)
        if stream["history"]:
            slides += [stream["at"], stream["size"], stream["history"]]
    while spec["layers"]:  # Each layer's description is freed as soon as it is built.
        stored: Any = spec["layers"].pop(0)  # On a board that pages, a stand-in that can read the layer.
        layer = stored if isinstance(stored, dict) else stored.read()
        run, table, p, needed = loading.load(_BUILDERS[layer["kind"]])(spec, layer)
        if layer is not stored and layer["kind"] == "convolution":
            pages = pages or (stored.page_file, stored.page_at())
            layers.append(stored.page_out(run, table, p))
        else:
            layers.append((run, table, p, None))
        scratch = max(scratch, needed)
    if pages:
        pages[0].flush()
    return layers, zeros32(scratch), int32s(*slides), size, pages


@micropython.viper
def repeat(row: ptr8, streams: ptr8, p: ptr32):
    """p: first byte, count, the row's length."""
    for i in range(p[1]):
        streams[p[0] + i] = row[i % p[2]] ^ 128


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
def slide(streams: ptr8, p: ptr32, count: int):
    """Make each tick history. p: for each stream its first byte, its tick's size and its history's."""
    for k in range(0, count, 3):
        for at in range(p[k], p[k] + p[k + 2]):
            streams[at] = streams[at + p[k + 1]]


use_fastest(globals(), "dsp", "unrolled")
