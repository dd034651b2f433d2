"""Read a `.tflite` file into plain objects, without any interpreter."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tflite
from numpy.typing import NDArray

from phonokit_core.errors import PhonokitError

MAX_MODEL_BYTES = 16 << 20


def _names(enumeration: type) -> dict[int, str]:
    return {value: name for name, value in vars(enumeration).items() if isinstance(value, int) and name.isupper()}


_OPERATORS, _TYPES = _names(tflite.BuiltinOperator), _names(tflite.TensorType)
_ACTIVATIONS, _PADDINGS = _names(tflite.ActivationFunctionType), _names(tflite.Padding)
_CONV = ("Padding", "StrideH", "StrideW", "DilationHFactor", "DilationWFactor", "FusedActivationFunction")
_OPTIONS = {
    "CONV_2D": (tflite.Conv2DOptions, _CONV),
    "DEPTHWISE_CONV_2D": (tflite.DepthwiseConv2DOptions, _CONV),
    "MAX_POOL_2D": (
        tflite.Pool2DOptions,
        ("StrideH", "StrideW", "FilterHeight", "FilterWidth", "FusedActivationFunction"),
    ),
    "CONCATENATION": (tflite.ConcatenationOptions, ("FusedActivationFunction",)),
    "ADD": (tflite.AddOptions, ("FusedActivationFunction",)),
    "LEAKY_RELU": (tflite.LeakyReluOptions, ("Alpha",)),
    "STRIDED_SLICE": (tflite.StridedSliceOptions, ("BeginMask", "EllipsisMask", "NewAxisMask", "ShrinkAxisMask")),
}


@dataclass(frozen=True)
class Tensor:
    shape: tuple[int, ...]
    dtype: str
    scales: NDArray[np.float32]  # Empty unless quantised.
    zero: int
    constant: NDArray[Any] | None


@dataclass(frozen=True)
class Operator:
    name: str
    inputs: tuple[int, ...]
    output: int
    options: dict[str, Any]


@dataclass(frozen=True)
class Model:
    name: str
    content: bytes
    tensors: list[Tensor]
    operators: list[Operator]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    metadata: dict[str, bytes]


def read_model(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_MODEL_BYTES + 1)
    except OSError as error:
        raise PhonokitError(f"{path}: {error.strerror}. Give the path of a .tflite model.") from error
    if len(content) > MAX_MODEL_BYTES:
        raise PhonokitError(
            f"{path} is over {MAX_MODEL_BYTES >> 20} MB, too large for a wearable. Use a smaller model."
        )
    return parse_model(content, str(path))


def parse_model(content: bytes, name: str = "The model") -> Model:
    if content[4:8] != b"TFL3":
        raise PhonokitError(f"{name} is not a TensorFlow Lite model. Give a .tflite file.")
    try:
        return _parse(content, name)
    except (struct.error, AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise PhonokitError(f"{name} is damaged or cut short. Export it again.") from error


def _parse(content: bytes, name: str) -> Model:
    root = tflite.Model.GetRootAs(content, 0)
    graph = root.Subgraphs(0)

    def buffer(index: int) -> bytes:
        found = root.Buffers(index)
        return bytes(found.DataAsNumpy()) if found.DataLength() else b""

    tensors = [graph.Tensors(index) for index in range(graph.TensorsLength())]
    entries = [root.Metadata(index) for index in range(root.MetadataLength())]
    return Model(
        name,
        content,
        [_tensor(tensor, buffer(tensor.Buffer())) for tensor in tensors],
        [_operator(root, graph.Operators(index)) for index in range(graph.OperatorsLength())],
        tuple(graph.InputsAsNumpy().tolist()),
        tuple(graph.OutputsAsNumpy().tolist()),
        {entry.Name().decode(): buffer(entry.Buffer()) for entry in entries},
    )


def _tensor(tensor: Any, data: bytes) -> Tensor:
    shape = tuple(tensor.ShapeAsNumpy().tolist()) if tensor.ShapeLength() else ()
    dtype = _TYPES.get(tensor.Type(), "unknown").lower()
    quantisation = tensor.Quantization()
    quantised = quantisation is not None and quantisation.ScaleLength()
    readable = data and dtype in ("int8", "int32", "int64", "float32")
    return Tensor(
        shape,
        dtype,
        quantisation.ScaleAsNumpy() if quantised else np.empty(0, np.float32),
        quantisation.ZeroPoint(0) if quantised else 0,
        np.frombuffer(data, dtype).reshape(shape) if readable else None,
    )


def _operator(root: Any, operator: Any) -> Operator:
    code = root.OperatorCodes(operator.OpcodeIndex())
    number = max(code.BuiltinCode(), code.DeprecatedBuiltinCode())
    name = code.CustomCode().decode() if code.CustomCode() else _OPERATORS.get(number, f"number {number}")
    options: dict[str, Any] = {}
    if name in _OPTIONS and (table := operator.BuiltinOptions()) is not None:
        kind, fields = _OPTIONS[name]
        reader = kind()
        reader.Init(table.Bytes, table.Pos)
        options = {field: getattr(reader, field)() for field in fields}
        for field, names in (("FusedActivationFunction", _ACTIVATIONS), ("Padding", _PADDINGS)):
            if field in options:
                options[field] = names[options[field]]
    inputs = tuple(operator.Inputs(index) for index in range(operator.InputsLength()))
    if max(inputs, default=0) >= root.Subgraphs(0).TensorsLength():
        raise IndexError("no such tensor")
    return Operator(name, inputs, operator.Outputs(0), options)
