"""A model from the rows of one heart cycle to logits, such as the screening CNN, as layers on flat values."""

from math import prod
from typing import NoReturn

import numpy as np

from phonokit_core.errors import PhonokitError
from phonokit_reference.network.flatbuffer import Model, Operator
from phonokit_reference.network.graph import ACTIVATION_LIMITS
from phonokit_reference.network.quantised import check_int8, weight_tables
from phonokit_reference.tables import Spec

_KINDS = {"STRIDED_SLICE": "part", "CONV_2D": "convolution", "MAX_POOL_2D": "pool", "CONCATENATION": "join"}


def cycle_layers(model: Model) -> list[tuple[Spec, Operator]]:
    """Tensors are (1, rows, time, channels). Value 0 is the input, and layer n writes value n + 1."""
    numbers, layers = {model.inputs[0]: 0}, []
    try:
        for operator in model.operators:
            if operator.name == "RESHAPE":
                numbers[operator.output] = numbers[operator.inputs[0]]
                continue
            if operator.name not in _KINDS:
                _refuse(model, f"uses the operator {operator.name}, which is none of RESHAPE, {', '.join(_KINDS)}")
            reads = operator.inputs if operator.name == "CONCATENATION" else operator.inputs[:1]
            layer = {"kind": _KINDS[operator.name], "reads": [numbers[index] for index in reads]}
            layers.append((layer | _geometry(model, operator), operator))
            numbers[operator.output] = len(layers)
        return layers[: numbers[model.outputs[0]]]
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        _refuse(model, "is damaged: its operators do not fit together")


def cycle_spec(model: Model, with_file: bool = False) -> Spec:
    layers = []
    for layer, operator in cycle_layers(model):
        tensors = [model.tensors[index] for index in (*operator.inputs[: len(layer["reads"])], operator.output)]
        for tensor in tensors:
            check_int8(model, tensor)
        if layer["kind"] == "convolution":
            weights = np.asarray(model.tensors[operator.inputs[1]].constant)
            layer |= weight_tables(model, operator, weights, operator.options["FusedActivationFunction"])
        elif len({(tensor.zero, float(tensor.scales[0])) for tensor in tensors}) > 1:
            _refuse(model, f"has a {operator.name} that changes the scale")
        layers.append(layer)
    return {"layers": layers} | ({"tflite": model.content} if with_file else {})


def _geometry(model: Model, operator: Operator) -> Spec:
    options, made = operator.options, model.tensors[operator.output].shape
    _, rows, length, width = model.tensors[operator.inputs[0]].shape
    activation, layer = options.get("FusedActivationFunction", "NONE"), {"width": width}
    if operator.name == "STRIDED_SLICE":
        row = 0 if options["BeginMask"] & 2 else int(np.asarray(model.tensors[operator.inputs[1]].constant)[1])
        layer, fits = {"start": row * length * width, "size": prod(made)}, made == (1, 1, length, width) and row >= 0
    elif operator.name == "CONCATENATION":
        shapes = [model.tensors[index].shape for index in operator.inputs]
        fits = rows == 1 and made == (1, 1, sum(shape[2] for shape in shapes), width) and activation == "NONE"
    elif operator.name == "MAX_POOL_2D":
        fits = (rows, options["FilterWidth"], options["StrideW"], activation) == (1, 2, 2, "NONE")
        fits &= made == (1, 1, length // 2, width)
    else:
        outputs, height, layer["taps"], inputs = model.tensors[operator.inputs[1]].shape
        fits = (rows, height, inputs, options["StrideW"], options["DilationWFactor"]) == (1, 1, width, 1, 1)
        fits &= made == (1, 1, length - layer["taps"] + 1, outputs) and activation in ACTIVATION_LIMITS
    if not fits:
        _refuse(model, f"has a {operator.name} of a form that is not supported")
    return layer


def _refuse(model: Model, fault: str) -> NoReturn:
    raise PhonokitError(f"{model.name} {fault}. Make the model with: phonokit train screening")
