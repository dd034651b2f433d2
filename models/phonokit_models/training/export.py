"""Trained weights as `.tflite` files."""

import contextlib
import io
import warnings
from collections.abc import Callable
from typing import Any

import flatbuffers
import numpy as np
import tensorflow as tf
from tensorflow.lite.python import schema_py_generated as schema

from phonokit_reference.classifiers.model import KEY, Description
from phonokit_reference.floating.classifiers import INPUT_LIMITS


def convert(function: Callable[[Any], Any], shape: tuple[int, ...], examples: np.ndarray | None = None) -> bytes:
    """Convert for one input of a fixed shape: to full int8 if there are `examples` to take ranges from, else float."""
    concrete = tf.function(function, autograph=False).get_concrete_function(tf.TensorSpec(shape, tf.float32))
    converter = tf.lite.TFLiteConverter.from_concrete_functions([concrete], tf.Module())
    if examples is not None:
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([example.reshape(shape).astype(np.float32)] for example in examples)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        return bytes(converter.convert())


def export_classifier(function: Callable[[Any], Any], about: Description, inputs: np.ndarray) -> tuple[bytes, bytes]:
    """The int8 model and its unquantised version."""
    inputs = inputs.astype(np.float32)
    inputs.flat[:2] = INPUT_LIMITS  # The converter then gives the input the scale that every front end writes.
    quantised, unquantised = (convert(function, about.input_shape, examples) for examples in (inputs, None))
    return with_metadata(quantised, KEY, about.to_bytes()), with_metadata(unquantised, KEY, about.to_bytes())


def with_metadata(content: bytes, key: str, value: bytes) -> bytes:
    """The model with one more metadata entry. Interpreters ignore it."""
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    buffer, entry = schema.BufferT(), schema.MetadataT()
    buffer.data, entry.name, entry.buffer = np.frombuffer(value, np.uint8), key, len(model.buffers)
    model.buffers.append(buffer)
    model.metadata = [*(model.metadata or []), entry]
    builder = flatbuffers.Builder(len(content))
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())
