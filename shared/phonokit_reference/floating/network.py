"""A streaming graph evaluated in floating point over a whole recording. Int8 weights are first dequantised."""

import numpy as np

from phonokit_reference.filters import Floats
from phonokit_reference.network.flatbuffer import Tensor
from phonokit_reference.network.graph import ACTIVATION_LIMITS, Graph, Layer, Read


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


def _convolve(graph: Graph, layer: Layer, source: Floats, count: int) -> Floats:
    assert layer.weights is not None
    inputs, tensors = layer.operator.inputs, graph.model.tensors
    weights = _real(tensors[inputs[1]], layer.weights.T)
    width, taps, outputs = weights.shape
    rows = np.arange(count // outputs)[:, None] * layer.row_step + np.arange(width)
    result = np.sum([source[rows + tap * layer.tap_step] @ weights[:, tap] for tap in range(taps)], axis=0)
    if len(inputs) > 2 and inputs[2] >= 0 and (bias := tensors[inputs[2]].constant) is not None:
        result += _real(tensors[inputs[2]], bias)
    return np.asarray(result.ravel())


def _real(tensor: Tensor, values: np.ndarray) -> Floats:
    """Scales, if there are several, run along the last axis."""
    return (values.astype(float) - tensor.zero) * tensor.scales if len(tensor.scales) else values.astype(float)
