"""The U-Net's int8 output on each executor, against TFLite Micro."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from method_runs import stage_outputs
from oracle import SAMPLES, micro_function

import phonokit
from phonokit.analysis.pipelines import find_pipeline
from phonokit_device.kernels import Kernels
from phonokit_models import float_model, shipped
from phonokit_reference import kernels
from phonokit_reference.floating.network import image_function
from phonokit_reference.network.flatbuffer import parse_model, read_model
from phonokit_reference.network.images import image_spec
from phonokit_reference.papers.mel import IMAGE_SHAPE
from phonokit_reference.profiles import PROFILES

SMALL = SAMPLES / "unet-model-v1.tflite"


def heard():
    """The two ears' images of one clip, as the method makes them."""
    sound = phonokit.simulate_wearer(2, profile="earbud", channels=2, snr_db=3).sound
    return stage_outputs(find_pipeline("unet", PROFILES["earbud"]).plan(1000, 2), sound, "log-mel")


IMAGES = {
    "heart": heard,
    "noise": lambda: np.random.default_rng(0).integers(-128, 128, (2, 4096)),
    "rails": lambda: np.random.default_rng(1).choice([-128, 127], (2, 4096)),
    "silence": lambda: np.full((2, 4096), -128),
}


@pytest.mark.parametrize("image", IMAGES)
@pytest.mark.parametrize("path", [shipped("unet"), SMALL], ids=["shipped", "small"])
def test_every_executor_equals_tflite_micro(path, image):
    litert = pytest.importorskip("phonokit_device.kernels.linux.litert")
    model, ears = read_model(path), IMAGES[image]()
    wanted, spec = micro_function(path)[1](ears.T), image_spec(model, IMAGE_SHAPE)
    for network in (
        kernels.ImageNetwork(spec),
        Kernels().ImageNetwork(spec),
        litert.ImageNetwork({"tflite": model.content}),
    ):
        assert np.array_equal(network.push(*ears), wanted)
    assert image != "heart" or len(np.unique(wanted)) > 20


def test_the_floating_executor_is_litert_on_the_unquantised_model_and_close_to_int8():
    litert = pytest.importorskip("ai_edge_litert.interpreter")
    model, unquantised, ears = read_model(shipped("unet")), float_model(shipped("unet")), heard()
    first, last = model.tensors[model.inputs[0]], model.tensors[model.outputs[0]]
    pixels = ((ears.T - first.zero) * first.scales[0]).reshape(IMAGE_SHAPE)
    interpreter = litert.Interpreter(str(unquantised))
    interpreter.allocate_tensors()
    interpreter.set_tensor(interpreter.get_input_details()[0]["index"], pixels[None].astype("f"))
    interpreter.invoke()
    wanted = interpreter.get_tensor(interpreter.get_output_details()[0]["index"]).ravel()
    assert image_function(read_model(unquantised), IMAGE_SHAPE)(pixels).ravel() == pytest.approx(wanted, abs=1e-4)
    fixed = (kernels.ImageNetwork(image_spec(model, IMAGE_SHAPE)).push(*ears) - last.zero) * last.scales[0]
    for other in (fixed, image_function(model, IMAGE_SHAPE)(pixels).ravel()):
        assert np.std(other - wanted) < 0.15 * wanted.std()


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 255))
def test_a_damaged_model_runs_or_is_refused_clearly(at, flip):
    content = bytearray(SMALL.read_bytes())
    content[at % len(content)] ^= flip
    try:
        spec = image_spec(parse_model(bytes(content)), IMAGE_SHAPE)
    except phonokit.PhonokitError as error:
        assert "\n" not in str(error)
    else:
        assert len(kernels.ImageNetwork(spec).push(*IMAGES["silence"]())) == 4096
