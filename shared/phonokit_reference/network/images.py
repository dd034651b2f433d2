"""A model from image to image, such as the U-Net, as a list of layers and as the integers of a plan."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from phonokit_core.errors import PhonokitError
from phonokit_reference.network.flatbuffer import Model, Operator
from phonokit_reference.network.graph import ACTIVATION_LIMITS
from phonokit_reference.network.quantised import check_int8, weight_tables

_KINDS = {
    "CONV_2D": "convolution",
    "DEPTHWISE_CONV_2D": "scale",
    "MAX_POOL_2D": "pool",
    "DEPTH_TO_SPACE": "unfold",
    "CONCATENATION": "join",
}


@dataclass(frozen=True)
class ImageLayer:
    """It reads images by their number: 0 is the input, and layer n writes image n + 1."""

    kind: str
    operator: Operator
    reads: list[int]
    weights: np.ndarray | None  # (output map, row, column, input map)

    @property
    def activation(self) -> str:
        return str(self.operator.options.get("FusedActivationFunction", "NONE"))


def image_layers(model: Model, shape: tuple[int, int, int]) -> list[ImageLayer]:
    """The layers, if the model maps one image of this shape to one of the same size with a single map."""
    ends = [model.tensors[index].shape for index in (*model.inputs, *model.outputs)]
    if ends != [(1, *shape), (1, *shape[:2], 1)]:
        _refuse(model, f"maps {' to '.join(map(str, ends))}, not {(1, *shape)} to {(1, *shape[:2], 1)}")
    numbers, layers = {model.inputs[0]: 0}, []
    try:
        for operator in model.operators:
            if operator.name not in _KINDS:
                _refuse(model, f"uses the operator {operator.name}, which is none of {', '.join(_KINDS)}")
            layers.append(_layer(model, operator, numbers))
            numbers[operator.output] = len(layers)
        return layers[: numbers[model.outputs[0]]]
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        _refuse(model, "is damaged: its operators do not fit together")


def image_spec(model: Model, shape: tuple[int, int, int]) -> dict[str, Any]:
    specs = []
    for layer in image_layers(model, shape):
        operator = layer.operator
        spec: dict[str, Any] = {"kind": layer.kind, "reads": layer.reads}
        tensors = [model.tensors[index] for index in (*operator.inputs[: len(layer.reads)], operator.output)]
        for tensor in tensors:
            check_int8(model, tensor)
        if layer.weights is not None:
            spec |= {"size": layer.weights.shape[1], "padding": tensors[0].zero}
            spec |= weight_tables(model, operator, layer.weights, layer.activation)
        elif len({(tensor.zero, float(tensor.scales[0])) for tensor in tensors}) > 1:
            _refuse(model, f"has a {operator.name} that changes the scale")
        specs.append(spec)
    return {"shape": list(shape), "layers": specs}


def _layer(model: Model, operator: Operator, numbers: dict[int, int]) -> ImageLayer:
    kind, options = _KINDS[operator.name], operator.options
    sources = operator.inputs if kind == "join" else operator.inputs[:1]
    _, rows, columns, maps = model.tensors[sources[0]].shape
    weights, plain = None, options.get("FusedActivationFunction", "NONE") == "NONE"
    made: tuple[float, float, float]
    if kind == "pool":
        fits, made = plain and options["FilterHeight"] == options["FilterWidth"] == 2, (rows / 2, columns / 2, maps)
        fits &= options["StrideH"] == options["StrideW"] == 2
    elif kind == "unfold":
        fits, made = True, (2 * rows, 2 * columns, maps / 4)
    elif kind == "join":
        shapes = [model.tensors[index].shape for index in sources]
        fits, made = plain and len({shape[:3] for shape in shapes}) == 1, (rows, columns, sum(s[3] for s in shapes))
    else:
        weights = np.asarray(model.tensors[operator.inputs[1]].constant)
        weights = weights.reshape(maps, 1, 1, 1) if kind == "scale" and weights.size == maps else weights
        size, made = weights.shape[1], (rows, columns, len(weights))
        fits = weights.shape[1:] == ((size, size, maps) if kind == "convolution" else (1, 1, 1)) and size % 2 == 1
        fits &= {options[name] for name in ("StrideH", "StrideW", "DilationHFactor", "DilationWFactor")} == {1}
        fits &= options["FusedActivationFunction"] in ACTIVATION_LIMITS and (size == 1 or options["Padding"] == "SAME")
    if not fits or model.tensors[operator.output].shape != (1, *made):
        _refuse(model, f"has a {operator.name} of a form that is not supported")
    return ImageLayer(kind, operator, [numbers[index] for index in sources], weights)


def _refuse(model: Model, fault: str) -> NoReturn:
    raise PhonokitError(f"{model.name} {fault}. For unet, export a model as docs/reference/model-files.md describes.")
