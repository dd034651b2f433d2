"""The int8 executor on a device. Each stream is its history followed by one tick; each layer fills one stream."""

from phonokit_device.kernels import int8_loops, loops
from phonokit_device.kernels.buffers import shared, words
from phonokit_device.kernels.convolution import Convolution, place

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec


class Network:
    def __init__(self, spec: "Spec") -> None:
        # Layers hold no state between ticks, so all channels share them, their scratch space and their output.
        self._layers, self._sums, self._scratch, self._out = shared(spec, _build)
        self._streams = [_stream(*shape) for shape in spec["streams"]]
        self._newest = [memoryview(data)[shape[0] :] for data, shape in zip(self._streams, spec["streams"])]
        self._input_at: int = spec["streams"][0][1]
        self._output, self._output_at = spec["output"]
        self._lead: int = spec["lead"]

    def push(self, values: "Any") -> "Any":
        streams, sums, out = self._streams, self._sums, self._out
        int8_loops.store(values, streams[0], self._input_at, len(values))
        for layer, target in self._layers:
            layer.run(streams, streams[target], sums, self._scratch)
        int8_loops.load(streams[self._output], out, self._output_at, len(out))
        for index in range(len(streams)):
            streams[index][: len(self._newest[index])] = self._newest[index]
        if self._lead:
            loops.fill(out, min(self._lead, len(out)), -128)
            self._lead = max(0, self._lead - len(out))
        return out


def _build(spec: "Spec") -> "tuple[list[Any], Any, Any, Any]":
    """Leaves in `spec` only what each channel still needs, in less room."""
    layers = []
    while spec["layers"]:  # Each layer's description is freed as soon as it is built.
        layer = spec["layers"].pop(0)
        target = spec["streams"][layer["output"]]
        built = _layer_class(layer["kind"])(spec, layer, target["size"], target["history"])
        layers.append((built, layer["output"]))
    spec["output"] = place(spec, spec["output"])
    spec["streams"] = [(stream["size"], stream["history"], stream["fill"].data) for stream in spec["streams"]]
    sizes = [shape[0] for shape in spec["streams"]]
    scratch = words(max([1] + [layer[0].scratch for layer in layers]))
    return layers, words(max(sizes)), scratch, words(sizes[spec["output"][0]])


def _layer_class(kind: str) -> "Any":
    if kind == "convolution":
        return Convolution
    from phonokit_device.kernels import elementwise

    return {"add": elementwise.Add, "lookup": elementwise.Lookup}[kind]


def _stream(size: int, history: int, fill: bytes) -> bytearray:
    """With at least one spare byte at the end."""
    row = bytes(value ^ 128 for value in fill)
    data = bytearray(((history + size) // len(row) + 1) * len(row))
    data[: len(row)], filled = row, len(row)
    while filled < len(data):  # Doubled in place: a nearly full heap has no room for a second copy.
        size = min(filled, len(data) - filled)
        data[filled : filled + size] = memoryview(data)[:size]
        filled += size
    return data
