import json

import numpy as np
import pytest
from hypothesis import given, strategies as st
from oracle import SAMPLES
from stored_plans import stored_events

import phonokit
from phonokit import PhonokitError
from phonokit.analysis.pipelines import find_pipeline
from phonokit_core import events, methods, plan
from phonokit_reference.network.flatbuffer import read_model
from phonokit_reference.profiles import PROFILES
from phonokit_reference.tables import array, table
from phonokit_reference.track_model import read_calibration

int32 = st.integers(-(2**31), 2**31 - 1)
trees = st.recursive(
    int32 | st.text(max_size=5) | st.binary(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
)


@given(trees, st.lists(int32 | st.integers(-200, 200), max_size=9), st.integers(10, 40))
def test_a_plan_decodes_to_what_was_encoded_however_it_was_cut(tree, numbers, size):
    data = plan.encode({"tree": tree, "table": table(numbers)})
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    decoded = plan.decode(chunks)
    assert decoded["tree"] == tree
    assert list(decoded["table"].values()) == array(decoded["table"]).tolist() == numbers
    assert not chunks


@given(st.data())
def test_any_damage_to_a_plan_is_refused(data):
    encoded = bytearray(plan.encode({"method": "track", "taps": table(range(30))}))
    at = data.draw(st.integers(0, len(encoded) - 1))
    encoded[at] ^= data.draw(st.integers(1, 255))
    for damaged in (encoded, encoded[:at]):
        with pytest.raises(PhonokitError):
            plan.decode([bytes(damaged)])


def test_a_newer_plan_asks_for_a_newer_runtime():
    with pytest.raises(PhonokitError, match=r"format 3.*Update"):
        plan.decode([plan.encode({}, 3)])


@pytest.mark.parametrize("time_ms", [0, 2**30 + 1, 2**32 + 1])
def test_events_survive_the_wire(time_ms):
    for event in (
        events.Beat(time_ms, time_ms + 300, 850, 97, 255),
        events.Heard(time_ms, 7250),
        events.Heard(time_ms, None),
        events.Beat(time_ms, None, None, 0, None),
        events.Beat(time_ms, None, 700, None, None),
        events.RPeak(time_ms, 850),
        events.RPeak(time_ms, None),
        events.Sound(bytes(range(256))),
        events.Rate(time_ms, time_ms + 60_000, None, None, events.ARTEFACT, (events.ARTEFACT,)),
        events.Rate(time_ms, time_ms + 10_000, 25_000, 99, events.GOOD, (events.GOOD, events.POOR_SEAL)),
        events.Rate(time_ms, time_ms, None, 0, events.TOO_SHORT, (events.SILENT,)),
    ):
        assert events.decode(events.encode(event)) == event


@pytest.mark.parametrize("name", methods.names())
def test_a_stored_plan_of_version_1_still_gives_its_events(name):
    stored = json.loads((SAMPLES / f"plan-v1-{name}-events.json").read_text())
    assert stored_events(name) == stored != []


def test_a_stored_plan_of_version_2_still_gives_its_events():
    assert stored_events("track", 2) == json.loads((SAMPLES / "plan-v2-track-events.json").read_text()) != []


def test_an_old_runtime_gets_the_plan_that_its_release_compiled():
    pipeline = find_pipeline("track", PROFILES["chest"])
    pipeline.newest_plan = 1
    assert pipeline.plan(2000, 1) == (SAMPLES / "plan-v1-track.bin").read_bytes()
    small = find_pipeline("track", PROFILES["chest"], "track-small")
    small.newest_plan = 1
    with pytest.raises(PhonokitError, match=r"too old.*flash"):
        small.plan(2000, 1)


def test_a_stored_unet_of_version_1_still_works():
    wearer = phonokit.simulate_wearer(10, 80, profile="earbud")
    result = phonokit.analyze(wearer.sound, rate=1000, method="unet", model=SAMPLES / "unet-model-v1.tflite")
    assert result.summary.bpm == pytest.approx(wearer.bpm(), abs=2)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_model_still_works(version):
    model, wearer = SAMPLES / f"model-v{version}.tflite", phonokit.simulate_wearer(12, 80)
    assert np.any(read_calibration(read_model(model)).weights)
    assert phonokit.analyze(wearer.sound, rate=1000, model=model).summary.bpm == pytest.approx(wearer.bpm(), abs=1)
