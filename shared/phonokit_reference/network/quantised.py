"""A streaming graph as the integers of a plan, derived the way TFLite Micro derives them."""

from math import ceil, floor, frexp, prod

import numpy as np

from phonokit_core.errors import PhonokitError
from phonokit_reference.kernels.network import ADD_SHIFT, rescale
from phonokit_reference.network.flatbuffer import Model, Operator, Tensor
from phonokit_reference.network.graph import ACTIVATION_LIMITS, Graph, Layer
from phonokit_reference.tables import Spec, table

_ACCUMULATOR_LIMIT = (1 << 31) - (1 << 17)  # What the device's 32-bit rescaling takes.
_LARGEST_STREAM = 1 << 20


def network_spec(graph: Graph, with_file: bool = False) -> Spec:
    """The plan's `network`. `with_file` adds the model itself for LiteRT, if its window is long enough to stream."""
    for stream in graph.streams:
        check_int8(graph.model, stream.tensor)
        if not 0 < stream.size + stream.history <= _LARGEST_STREAM:
            raise PhonokitError(f"{graph.model.name} is damaged, or has a huge layer. Export it again, smaller.")
    spec = {
        "streams": [
            {
                "size": stream.size,
                "history": stream.history,
                "fill": table([stream.tensor.zero] if stream.tensor.constant is None else stream.tensor.constant),
            }
            for stream in graph.streams
        ],
        "layers": [_layer_spec(graph, layer) for layer in graph.layers],
        "output": [graph.output.stream, graph.output.start],
        "lead": graph.lead,
    }
    if with_file and _window_can_slide(graph):
        spec["tflite"] = graph.model.content
    return spec


def check_int8(model: Model, tensor: Tensor) -> None:
    if tensor.dtype != "int8" or len(tensor.scales) != 1 or not 0 < tensor.scales[0] < np.inf:
        raise PhonokitError(
            f"{model.name} has {tensor.dtype} activations. "
            "Convert it with full integer quantisation, and int8 as the input and output type."
        )
    if not -128 <= tensor.zero <= 127:
        raise PhonokitError(f"{model.name} is damaged: a zero point lies outside int8. Export it again.")


def _window_can_slide(graph: Graph) -> bool:
    """Whether a window of whole ticks holds all that its last tick depends on, and gives that tick's output."""
    model, output = graph.model, graph.streams[graph.output.stream]
    ticks, rest = divmod(prod(model.tensors[model.inputs[0]].shape), graph.streams[0].size)
    produced = graph.lead + prod(model.tensors[model.outputs[0]].shape)
    needed_ticks = ceil(output.reach - graph.output.start / output.size)
    return not rest and ticks > needed_ticks and produced == ticks * output.size


def _layer_spec(graph: Graph, layer: Layer) -> Spec:
    sources = [graph.streams[read.stream].tensor for read in layer.reads]
    result = graph.streams[layer.output].tensor
    spec: Spec
    if layer.weights is not None:
        _, taps, width = layer.weights.shape
        spec = {
            "kind": "convolution",
            "taps": taps,
            "width": width,
            "row_step": layer.row_step,
            "tap_step": layer.tap_step,
        }
        spec |= weight_tables(graph.model, layer.operator, layer.weights, layer.activation)
    elif layer.operator.name == "ADD":
        spec = _addition(graph, layer, sources, result)
    else:
        spec = {"kind": "lookup", "values": table(_rectifier(layer, sources[0], result))}
    return spec | {"reads": [[read.stream, read.start] for read in layer.reads], "output": layer.output}


def weight_tables(model: Model, operator: Operator, weights: np.ndarray, activation: str) -> Spec:
    """A convolution's weights, whose first axis is the output, with its bias and its rescaling."""
    inputs, tensors, outputs = operator.inputs, model.tensors, len(weights)
    source, result = tensors[inputs[0]], tensors[operator.output]
    weights = weights.astype(np.int64).reshape(outputs, -1)
    filters = tensors[inputs[1]]
    if filters.dtype != "int8" or filters.zero or weights.min() < -127 or len(filters.scales) not in (1, outputs):
        raise PhonokitError(f"{model.name} has weights that are not symmetric int8. Convert it again.")
    bias = tensors[inputs[2]].constant if len(inputs) > 2 and inputs[2] >= 0 else 0
    fits = bias is not None and np.shape(bias) in ((), (outputs,)) and result.shape[-1] == outputs
    if not fits or not np.all((filters.scales >= 0) & (filters.scales < np.inf)):
        raise PhonokitError(f"{model.name} is damaged: a convolution's parts do not fit. Export it again.")
    # With the input's zero point folded into the bias, kernels multiply the stored int8 values as they are.
    bias = bias - source.zero * weights.sum(axis=1)
    scales = np.broadcast_to(filters.scales, outputs)
    factors = [float(source.scales[0]) * float(scale) / float(result.scales[0]) for scale in scales]
    multipliers, shifts = np.array([_multiplier(factor) for factor in factors]).T
    bound = (np.abs(bias) + 128 * np.abs(weights).sum(axis=1)) * 2.0 ** np.maximum(shifts, 0)
    if bound.max() > _ACCUMULATOR_LIMIT:
        raise PhonokitError(
            f"{model.name} has a convolution that could overflow 32 bits. "
            "Remove its dead channels, or convert it with more representative data."
        )
    return {
        "weights": table(weights),
        "bias": table(bias),
        "multipliers": table(multipliers),
        "shifts": table(shifts),
        "range": _output_range(activation, result),
    }


def _addition(graph: Graph, layer: Layer, sources: list[Tensor], result: Tensor) -> Spec:
    common = 2 * max(float(source.scales[0]) for source in sources)
    multiplier, shift = _multiplier(common / ((1 << ADD_SHIFT) * float(result.scales[0])))
    if shift > 0:
        raise PhonokitError(f"{graph.model.name} has an ADD whose output is nearly constant. Remove that layer.")
    return {
        "kind": "add",
        "terms": [[source.zero, *_multiplier(float(source.scales[0]) / common)] for source in sources],
        "multipliers": table([multiplier]),
        "shifts": table([shift]),
        "range": _output_range(layer.activation, result),
    }


def _rectifier(layer: Layer, source: Tensor, result: Tensor) -> np.ndarray:
    """The output for each int8 input. TFLite divides these scales in single precision."""
    centred = np.arange(-128, 128) - source.zero
    slope = np.float32(layer.operator.options.get("Alpha", 0))
    above = rescale(centred, *_multiplier(float(source.scales[0] / result.scales[0])))
    below = rescale(centred, *_multiplier(float(source.scales[0] * slope / result.scales[0])))
    return np.clip(np.where(centred >= 0, above, below) + result.zero, -128, 127)


def _output_range(activation: str, result: Tensor) -> list[int]:
    """The zero point, then the lowest and highest output."""
    limits = np.clip(np.array(ACTIVATION_LIMITS[activation], np.float32) / result.scales[0], -512, 512)
    rounded = np.sign(limits) * np.floor(np.abs(limits) + 0.5)
    return [result.zero, *np.clip(rounded + result.zero, -128, 127).astype(int).tolist()]


def _multiplier(real: float) -> tuple[int, int]:
    """A Q31 multiplier in [0.5, 1) and a power of two."""
    fraction, shift = frexp(real)
    multiplier = floor(fraction * (1 << 31) + 0.5)
    if multiplier == 1 << 31:
        multiplier, shift = multiplier // 2, shift + 1
    return (0, 0) if shift < -31 else (multiplier, shift)
