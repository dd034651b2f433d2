import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from kernel_cases import values
from oracle import MODELS, SAMPLES, micro, spec_of

from phonokit import PhonokitError
from phonokit_models import float_model, shipped
from phonokit_reference.floating.network import run_graph
from phonokit_reference.kernels import Network
from phonokit_reference.kernels.network import _fast_requantiser, requantiser
from phonokit_reference.network.flatbuffer import parse_model, read_model
from phonokit_reference.network.quantised import network_spec
from phonokit_reference.tables import table
from phonokit_reference.track_model import track_graph


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=12)
@given(data=st.data())
def test_streaming_equals_tflite_micro_from_the_first_frame(name, data):
    frames, invoke = micro(name)
    features = data.draw(values(16 * frames, -128, 127))
    spec = spec_of(name)
    network = Network(spec)
    streamed = np.concatenate([network.push(tick) for tick in features.reshape(-1, 160)])
    assert np.array_equal(streamed[spec["lead"] :], invoke(features))
    assert (streamed[: spec["lead"]] == -128).all()


@settings(max_examples=300)
@given(
    st.integers(1 << 30, (1 << 31) - 1), st.integers(-23, 1), st.integers(-128, 127), st.integers(-(1 << 22), 1 << 22)
)
def test_rounding_in_doubles_equals_rounding_in_integers_at_every_step(multiplier, shift, zero, bias):
    layer = {"multipliers": table([multiplier]), "shifts": table([shift]), "range": (zero, zero, 127)}
    steps = np.round((np.arange(-3, 260) + 0.5) * 2.0 ** (31 - shift) / multiplier).astype(np.int64)
    sums = (steps[:, None] + np.arange(-3, 4) - bias).reshape(-1, 1)
    rounded = _fast_requantiser(layer, np.array([bias]), np.abs(sums).max(axis=0))(sums.astype(np.float64))
    assert np.array_equal(rounded, requantiser(layer)(sums + bias))


@pytest.mark.parametrize("name", MODELS)
def test_history_equals_recomputing_the_window(name):
    frames, invoke = micro(name)
    features = np.random.default_rng(0).normal(0, 25, 16 * (frames + 300)).astype(np.int64).clip(-128, 127)
    streamed = Network(spec_of(name)).push(features)
    assert len(np.unique(streamed)) > 10
    for end in range(frames, frames + 301, 10):
        tick = streamed.reshape(frames + 300, -1)[end - 10 : end].ravel()
        assert np.array_equal(tick, invoke(features[16 * (end - frames) : 16 * end])[-len(tick) :])


@pytest.mark.parametrize("name", MODELS)
def test_the_floating_executor_follows_the_int8_one(name):
    model = read_model(MODELS[name])
    first, last = model.tensors[model.inputs[0]], model.tensors[model.outputs[0]]
    features = np.random.default_rng(0).normal(0, 15, 16 * 200).astype(np.int64)
    fixed = (Network(spec_of(name)).push(features) - last.zero) * last.scales[0]
    floating = run_graph(track_graph(model), (features - first.zero) * first.scales[0])
    assert np.abs(fixed - floating)[40:].mean() < 3 * last.scales[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pooling", "operator MAX_POOL_2D"),
        ("sigmoid", "operator LOGISTIC.*logits"),
        ("dense", "operator FULLY_CONNECTED.*1x1"),
        ("same", "reads the future"),
    ],
)
def test_what_cannot_run_is_named(name, message):
    with pytest.raises(PhonokitError, match=message):
        track_graph(read_model(SAMPLES / "models" / f"refused-{name}.tflite"))


def test_a_float_model_is_not_taken_for_int8():
    with pytest.raises(PhonokitError, match="float32 activations"):
        network_spec(track_graph(read_model(float_model(shipped("track")))))


@settings(max_examples=400)
@given(st.integers(0, 5383), st.integers(1, 255), st.booleans())
def test_a_damaged_model_runs_or_is_refused_clearly(at, flip, cut):
    content = bytearray(MODELS["residual"].read_bytes())
    content[at] ^= flip
    try:
        spec = network_spec(track_graph(parse_model(bytes(content[:at] if cut else content))))
    except PhonokitError as error:
        assert "\n" not in str(error)
    else:
        assert len(Network(spec).push(np.zeros(160, np.int64))) == 20
