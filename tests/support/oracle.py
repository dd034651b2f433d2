"""Models to test executors on, and TFLite Micro's own answers."""

from pathlib import Path

import numpy as np
import pytest

from phonokit_models import shipped
from phonokit_reference.network.flatbuffer import read_model
from phonokit_reference.network.quantised import network_spec
from phonokit_reference.track_model import track_graph

SAMPLES = Path(__file__).parents[1] / "samples"
MODELS = {
    name: SAMPLES / "models" / f"{name}.tflite" for name in ("residual", "separable", "strided", "unpadded", "keras")
}
MODELS |= {name: shipped(name) for name in ("track", "track-chest", "track-small")}


def spec_of(name, with_file=False):
    return network_spec(track_graph(read_model(MODELS[name])), with_file)


def micro(name):
    """The model's window in frames, and a function from a window of input to its flat output."""
    shape, invoke = micro_function(MODELS[name])
    return int(np.prod(shape)) // 16, invoke


def micro_function(path):
    runtime = pytest.importorskip("tflite_micro.python.tflite_micro.runtime")
    interpreter = runtime.Interpreter.from_file(str(path), arena_size=1 << 21)
    shape = interpreter.get_input_details(0)["shape"]

    def invoke(values):
        interpreter.set_input(values.astype(np.int8).reshape(shape), 0)
        interpreter.invoke()
        return interpreter.get_output(0).ravel().astype(np.int64)

    return shape, invoke
