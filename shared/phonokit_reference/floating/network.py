"""Models evaluated in floating point. Int8 weights are first dequantised."""

from collections.abc import Callable
from typing import Any

import numpy as np

from phonokit_reference.filters import Floats
from phonokit_reference.kernels import classifiers as flat
from phonokit_reference.kernels.images import REARRANGING, patches
from phonokit_reference.network.cycles import cycle_layers
from phonokit_reference.network.flatbuffer import Model, Operator, Tensor
from phonokit_reference.network.graph import ACTIVATION_LIMITS, Graph, Layer, Read
from phonokit_reference.network.images import image_layers


def run_graph(graph: Graph, values: Floats) -> Floats:
    """Whole ticks in and out, flattened. Outputs that the model lacks are minus infinity."""
    ticks = len(values) // graph.streams[0].size
    streams = {0: values}

    def read(source: Read) -> Floats:
        stream = graph.streams[source.stream]
        if stream.tensor.constant is not None:
            return np.resize(_real(stream.tensor, stream.tensor.constant.ravel()), ticks * stream.size)
        return np.pad(streams[source.stream], (stream.history, 0))[stream.history + source.start :]

    for layer in graph.layers:
        count, sources = ticks * graph.streams[layer.output].size, [read(source) for source in layer.reads]
        if layer.weights is not None:
            result = _convolve(graph, layer, sources[0], count)
        elif layer.operator.name == "ADD":
            result = sources[0][:count] + sources[1][:count]
        else:
            result = sources[0][:count] * np.where(sources[0][:count] < 0, layer.operator.options.get("Alpha", 0), 1)
        streams[layer.output] = np.clip(result, *ACTIVATION_LIMITS[layer.activation])
    output = read(graph.output)[: ticks * graph.streams[graph.output.stream].size]
    output[: graph.lead] = -np.inf
    return output


def image_function(model: Model, shape: tuple[int, int, int]) -> Callable[[Floats], Floats]:
    """In single precision, as the model was trained."""
    layers = image_layers(model, shape)
    numbers = {}
    for index, layer in enumerate(layers):
        if layer.weights is not None:
            weights = _real(model.tensors[layer.operator.inputs[1]], layer.weights.reshape(len(layer.weights), -1).T)
            numbers[index] = weights.astype("f"), _bias(model, layer.operator).astype("f")

    def run(image: Floats) -> Floats:
        images = [image.astype("f")]
        for index, layer in enumerate(layers):
            sources = [images[read] for read in layer.reads]
            if layer.weights is None:
                images.append(REARRANGING[layer.kind](*sources))
                continue
            (weights, bias), source = numbers[index], sources[0]
            sums = source * weights if layer.kind == "scale" else patches(source, layer.weights.shape[1], 0) @ weights
            images.append(np.clip(sums + bias, *ACTIVATION_LIMITS[layer.activation]).reshape(*source.shape[:2], -1))
        return images[-1].astype(float)

    return run


def cycle_function(model: Model) -> Callable[[Floats], Floats]:
    """From a flat input to the logits."""

    def step(layer: dict[str, Any], operator: Operator) -> Callable[..., Floats]:
        if layer["kind"] != "convolution":
            return flat.rearranging(layer)
        kernel, bias = model.tensors[operator.inputs[1]], _bias(model, operator)
        weights = _real(kernel, np.asarray(kernel.constant).reshape(kernel.shape[0], -1).T)
        limits = ACTIVATION_LIMITS[operator.options["FusedActivationFunction"]]
        return lambda x: np.clip(flat.patches(x, layer["taps"], layer["width"]) @ weights + bias, *limits).ravel()

    steps = [(step(layer, operator), layer["reads"]) for layer, operator in cycle_layers(model)]

    def run(first: Floats) -> Floats:
        values = [first]
        for apply, reads in steps:
            values.append(apply(*(values[index] for index in reads)))
        return values[-1]

    return run


def _convolve(graph: Graph, layer: Layer, source: Floats, count: int) -> Floats:
    assert layer.weights is not None
    inputs, tensors = layer.operator.inputs, graph.model.tensors
    weights = _real(tensors[inputs[1]], layer.weights.T)
    width, taps, outputs = weights.shape
    rows = np.arange(count // outputs)[:, None] * layer.row_step + np.arange(width)
    result = np.sum([source[rows + tap * layer.tap_step] @ weights[:, tap] for tap in range(taps)], axis=0)
    return np.asarray((result + _bias(graph.model, layer.operator)).ravel())


def _bias(model: Model, operator: Operator) -> Floats:
    inputs = operator.inputs
    if len(inputs) > 2 and inputs[2] >= 0 and (bias := model.tensors[inputs[2]].constant) is not None:
        return _real(model.tensors[inputs[2]], bias)
    return np.zeros(1)


def _real(tensor: Tensor, values: np.ndarray) -> Floats:
    """Scales, if there are several, run along the last axis."""
    return (values.astype(float) - tensor.zero) * tensor.scales if len(tensor.scales) else values.astype(float)
