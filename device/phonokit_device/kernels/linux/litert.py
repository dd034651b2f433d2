"""Networks on Linux: the model's own file, run by LiteRT's reference kernels. Importing it needs LiteRT."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_device.kernels import network
from phonokit_device.kernels.linux import cycles, images

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

try:
    from ai_edge_litert import interpreter as litert
except ImportError:
    from tflite_runtime import interpreter as litert


def Network(spec: "Part") -> "SlidingWindow | network.Network":
    """A plan carries the file only if the model's window is long enough to slide. Otherwise the loops run it."""
    return SlidingWindow(spec) if "tflite" in spec else network.Network(spec)


def ImageNetwork(spec: "Part") -> "WholeImage | images.ImageNetwork":
    return WholeImage(spec) if "tflite" in spec else images.ImageNetwork(spec)


def CycleNetwork(spec: "Part") -> "WholeCycle | cycles.CycleNetwork":
    return WholeCycle(spec) if "tflite" in spec else cycles.CycleNetwork(spec)


class _Model:
    def __init__(self, spec: "Part") -> None:
        # The default kernels round differently from TFLite Micro on up to 0.2% of values.
        resolver = litert.OpResolverType.BUILTIN_REF
        self._model = litert.Interpreter(model_content=bytes(spec["tflite"]), experimental_op_resolver_type=resolver)
        self._model.allocate_tensors()
        self._input, self._output = self._model.get_input_details()[0], self._model.get_output_details()[0]
        self.shape = self._input["shape"]

    def run(self, values: np.ndarray) -> np.ndarray:
        self._model.set_tensor(self._input["index"], values.reshape(self.shape))
        self._model.invoke()
        return np.ravel(self._model.get_tensor(self._output["index"]))


class WholeImage(_Model):
    def push(self, left: "Values", right: "Values") -> memoryview:
        return np.array(self.run(np.array([left, right]).T.astype(np.int8)), np.intc).data


class WholeCycle(_Model):
    def push(self, parts: list["Values"]) -> memoryview:
        return np.array(self.run(np.concatenate([np.asarray(part) for part in parts]).astype(np.int8)), np.intc).data


class SlidingWindow:
    """Recomputes the model's whole window each tick.

    Until the window is full, input fills it from the start. The model is causal, so what lies beyond is never read,
    and its padding stands in for the time before the stream began.
    """

    def __init__(self, spec: "Part") -> None:
        self._model = _Model(spec)
        self._window = np.zeros(self._model.shape, np.int8).reshape(-1, spec["streams"][0]["size"])
        self._lead = np.full(spec["lead"], -128, np.int8)
        self._filled = 0

    def push(self, values: "Values") -> memoryview:
        if self._filled == len(self._window):
            self._window[:-1] = self._window[1:]
        else:
            self._filled += 1
        self._window[self._filled - 1] = values
        outputs = np.concatenate([self._lead, self._model.run(self._window)])
        return outputs.reshape(len(self._window), -1)[self._filled - 1].astype(np.intc).data
