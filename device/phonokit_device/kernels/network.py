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
        # Layers hold no state between ticks, so all channels share them and their scratch space.
        self._layers, self._sums, self._scratch = shared(spec, _build)
        self._streams = [_stream(stream) for stream in spec["streams"]]
        self._input_at: int = spec["streams"][0]["history"]
        self._newest = [memoryview(data)[stream["size"] :] for data, stream in zip(self._streams, spec["streams"])]
        self._output, self._output_at = place(spec, spec["output"])
        self._out = words(spec["streams"][self._output]["size"])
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


def _build(spec: "Spec") -> "tuple[list[Any], Any, Any]":
    layers = []
    while spec["layers"]:  # Each layer's description is freed as soon as it is built.
        layer = spec["layers"].pop(0)
        target = spec["streams"][layer["output"]]
        built = _layer_class(layer["kind"])(spec, layer, target["size"], target["history"])
        layers.append((built, layer["output"]))
    sums = words(max(stream["size"] for stream in spec["streams"]))
    return layers, sums, words(max([1] + [layer[0].scratch for layer in layers]))


def _layer_class(kind: str) -> "Any":
    if kind == "convolution":
        return Convolution
    from phonokit_device.kernels import elementwise

    return {"add": elementwise.Add, "lookup": elementwise.Lookup}[kind]


def _stream(spec: "Spec") -> bytearray:
    """With at least one spare byte at the end."""
    row = bytes(value + 128 for value in spec["fill"].values())
    return bytearray(row * ((spec["history"] + spec["size"]) // len(row) + 1))
