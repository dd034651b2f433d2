"""Turn a model over a fixed window of time into layers over endless streams.

A tensor's last axis is its channels and its one other long axis is time. Each layer writes one stream. Operators
that only rearrange (padding, slices, reshapes) become views of a stream, and cost nothing.

A view relates the two worlds. Counting values, not rows: element `i` of the tensor is element `i + offset` of the
stream. Before the stream begins it holds zeros, which is exactly what padding on the left supplies. Padding on the
right would be the future, so it is refused.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from phonokit_core.errors import PhonokitError
from phonokit_reference.network.flatbuffer import Model, Operator, Tensor


@dataclass
class Stream:
    """The values that one layer writes, `size` of them a tick. A constant repeats its tensor's one row."""

    tensor: Tensor
    size: int
    lead: int = 0  # Values at its start that the windowed model does not compute.
    reach: float = 0  # Ticks of earlier input that its values depend on.
    history: int = 0  # Values that its readers need from before the tick.


@dataclass(frozen=True)
class Read:
    """A layer reads `stream` from `start`, counted from the tick's first value. Negative is history."""

    stream: int
    start: int


@dataclass(frozen=True)
class Layer:
    operator: Operator
    reads: tuple[Read, ...]
    output: int
    activation: str = "NONE"
    # Convolutions only. Weights are (output channel, tap, input channel); steps count values.
    weights: NDArray[Any] | None = None
    row_step: int = 0
    tap_step: int = 0


@dataclass
class Graph:
    """Stream 0 is the input."""

    model: Model
    streams: list[Stream] = field(default_factory=list)
    layers: list[Layer] = field(default_factory=list)
    output: Read = Read(0, 0)
    lead: int = 0  # Output values at the start that the windowed model does not compute.


@dataclass(frozen=True)
class _View:
    stream: int
    offset: int


_REMEDIES = {
    "FULLY_CONNECTED": "Use a 1x1 convolution: LiteRT and TFLite Micro round dense layers differently.",
    "LOGISTIC": "End the model at its logits: phonokit applies the sigmoid.",
    "SPACE_TO_BATCH_ND": "Convert with a fixed batch size of 1, and with Conv2D for dilated layers.",
    "SHAPE": "Convert with a fixed batch size of 1 and a fixed number of frames.",
    "DEQUANTIZE": "Convert with int8 as the input and output type.",
}


def stream_graph(model: Model, tick_rows: int) -> Graph:
    """The model as layers that advance by `tick_rows` input rows at a time."""
    for operator in model.operators:
        if operator.name not in _HANDLERS:
            remedy = _REMEDIES.get(operator.name, f"Build the model from {', '.join(sorted(_HANDLERS))}.")
            raise PhonokitError(f"{model.name} uses the operator {operator.name}, which is not supported. {remedy}")
    if len(model.inputs) != 1 or len(model.outputs) != 1:
        raise PhonokitError(f"{model.name} must have one input and one output. Export it again with those.")
    try:
        return _Builder(model, tick_rows).build()
    except (AttributeError, IndexError, KeyError, TypeError, ValueError, ZeroDivisionError) as error:
        raise PhonokitError(f"{model.name} is damaged: its operators do not fit together. Export it again.") from error


class _Builder:
    def __init__(self, model: Model, tick_rows: int) -> None:
        self.graph = Graph(model)
        self.tensors = model.tensors
        self.views = {model.inputs[0]: _View(0, 0)}
        first = self.tensors[model.inputs[0]]
        self.graph.streams.append(Stream(first, tick_rows * first.shape[-1]))

    def build(self) -> Graph:
        graph = self.graph
        for operator in graph.model.operators:
            if sum(length > 1 for length in self.tensors[operator.output].shape[:-1]) > 1:
                self.refuse(operator, "has a batch or a second long axis", "Use shapes of (1, time, channels).")
            _HANDLERS[operator.name](self, operator)
        view = self.views[graph.model.outputs[0]]
        graph.lead = max(view.offset, 0)
        graph.output = self.read(view.stream, view.offset - graph.lead)
        return graph

    def refuse(self, operator: Operator, fault: str, remedy: str) -> NoReturn:
        raise PhonokitError(f"{self.graph.model.name} cannot stream: a {operator.name} {fault}. {remedy}")

    def read(self, stream: int, start: int) -> Read:
        self.graph.streams[stream].history = max(self.graph.streams[stream].history, -start)
        return Read(stream, start)

    def add_layer(self, operator: Operator, reads: list[Read], size: int, lead: int, **convolution: Any) -> None:
        streams = self.graph.streams
        activation = operator.options.get("FusedActivationFunction", "NONE")
        if activation not in ACTIVATION_LIMITS:
            self.refuse(operator, f"has the fused activation {activation}", "Use ReLU.")
        reach = max(streams[read.stream].reach - read.start / streams[read.stream].size for read in reads)
        self.graph.layers.append(Layer(operator, tuple(reads), len(streams), activation, **convolution))
        self.views[operator.output] = _View(len(streams), lead)
        streams.append(Stream(self.tensors[operator.output], size, lead, reach))

    def constant(self, operator: Operator, position: int) -> NDArray[Any]:
        value = self.tensors[operator.inputs[position]].constant
        if value is None:
            self.refuse(operator, "has a computed parameter", "Convert with fixed shapes and weights.")
        return value

    def reshape(self, operator: Operator) -> None:
        self.views[operator.output] = self.views[operator.inputs[0]]

    def pad(self, operator: Operator) -> None:
        source, view = self.tensors[operator.inputs[0]], self.views[operator.inputs[0]]
        amounts, axis = self.constant(operator, 1), _time_axis(self.tensors[operator.output])
        if amounts.sum() != amounts[axis, 0]:
            self.refuse(operator, "pads the future or the channels", "Pad only the start of time (causal padding).")
        if view.offset > 0:
            self.refuse(operator, "follows an unpadded layer", "Pad every layer causally, or none.")
        self.views[operator.output] = replace(view, offset=view.offset - int(amounts[axis, 0]) * source.shape[-1])

    def slice(self, operator: Operator) -> None:
        source, result = self.tensors[operator.inputs[0]], self.tensors[operator.output]
        options, axis = operator.options, _time_axis(source)
        reshapes = options["EllipsisMask"] or options["NewAxisMask"] or options["ShrinkAxisMask"]
        if reshapes or result.shape[-1] != source.shape[-1] or (self.constant(operator, 3) != 1).any():
            self.refuse(operator, "does more than crop time", "Slice only the time axis, with a step of 1.")
        begins = self.constant(operator, 1)
        begin = 0 if axis >= len(begins) or options["BeginMask"] >> axis & 1 else int(begins[axis]) % source.shape[axis]
        view = self.views[operator.inputs[0]]
        self.views[operator.output] = replace(view, offset=view.offset + begin * source.shape[-1])

    def convolve(self, operator: Operator) -> None:
        source, view = self.tensors[operator.inputs[0]], self.views[operator.inputs[0]]
        weights, options, width = self.constant(operator, 1), operator.options, source.shape[-1]
        along = "H" if source.shape[1] > 1 else "W"
        if weights.shape[2 if along == "H" else 1] != 1:
            self.refuse(operator, "has a two-dimensional kernel", "Convolve along time only.")
        weights = weights.reshape(len(weights), -1, weights.shape[-1])
        if operator.name == "DEPTHWISE_CONV_2D":
            # The same sums as a full convolution whose other weights are zero.
            own = np.arange(weights.shape[-1])[:, None] // (weights.shape[-1] // width) == np.arange(width)
            weights = weights[0].T[:, :, None] * own[:, None, :]
        if weights.shape[-1] != width:
            self.refuse(operator, "has groups", "Use a full or a depthwise convolution.")
        if options["Padding"] == "SAME" and weights.shape[1] > 1:
            self.refuse(operator, "has 'same' padding, which reads the future", "Use causal or 'valid' padding.")
        row_step, tap_step = options[f"Stride{along}"] * width, options[f"Dilation{along}Factor"] * width
        tap_step = tap_step if weights.shape[1] > 1 else width
        rows, rest = divmod(self.graph.streams[view.stream].size, row_step)
        if rest or not rows:
            self.refuse(operator, "has a stride that does not divide a tick", "Keep the total stride to 2, 5 or 10.")
        # A row is written in the step in which the last value that it reads arrives.
        lead = max(0, (view.offset + (weights.shape[1] - 1) * tap_step + width - 1) // row_step)
        reads, outputs = [self.read(view.stream, view.offset - lead * row_step)], len(weights)
        self.add_layer(
            operator, reads, rows * outputs, lead * outputs, weights=weights, row_step=row_step, tap_step=tap_step
        )

    def elementwise(self, operator: Operator) -> None:
        result = self.tensors[operator.output]
        views = [self.views[index] for index in operator.inputs if index in self.views]
        size, lead = self.graph.streams[views[0].stream].size, max(0, *(view.offset for view in views))
        if size % result.shape[-1]:
            self.refuse(operator, "has rows longer than a tick", "Keep the total stride to 2, 5 or 10.")
        lead = -(-lead // result.shape[-1]) * result.shape[-1]
        reads = []
        for index in operator.inputs:
            tensor = self.tensors[index]
            if index in self.views and prod(tensor.shape) == prod(result.shape):
                view = self.views[index]
                if self.graph.streams[view.stream].size != size:
                    self.refuse(operator, "joins branches of different strides", "Give both the same stride.")
                reads.append(self.read(view.stream, view.offset - lead))
            elif tensor.constant is not None and tensor.constant.size in (1, result.shape[-1]):
                reads.append(Read(len(self.graph.streams), 0))
                self.graph.streams.append(Stream(tensor, size))
            else:
                self.refuse(operator, "broadcasts", "Add tensors of one shape, or one constant for each channel.")
        self.add_layer(operator, reads, size, lead)


def _time_axis(tensor: Tensor) -> int:
    return int(np.argmax(tensor.shape[:-1]))


_HANDLERS: dict[str, Callable[[_Builder, Operator], None]] = {
    "ADD": _Builder.elementwise,
    "CONV_2D": _Builder.convolve,
    "DEPTHWISE_CONV_2D": _Builder.convolve,
    "EXPAND_DIMS": _Builder.reshape,
    "LEAKY_RELU": _Builder.elementwise,
    "PAD": _Builder.pad,
    "RELU": _Builder.elementwise,
    "RESHAPE": _Builder.reshape,
    "SQUEEZE": _Builder.reshape,
    "STRIDED_SLICE": _Builder.slice,
}

ACTIVATION_LIMITS = {"NONE": (-np.inf, np.inf), "RELU": (0, np.inf), "RELU6": (0, 6), "RELU_N1_TO_1": (-1, 1)}
