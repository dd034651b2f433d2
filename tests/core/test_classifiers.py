"""The classifiers in fixed point: against floating point, against TFLite Micro, and on what they should notice."""

import numpy as np
import pytest
from classifier_cases import with_murmur
from method_runs import run_in_blocks, stage_outputs
from open_sets import ecg_of
from oracle import micro_function
from scipy import signal

import phonokit
from phonokit.analysis.pipelines import CLASSIFIERS
from phonokit_core import events
from phonokit_core.classifiers.traits import ONE
from phonokit_device.kernels.linux import cycles as device_cycles
from phonokit_models import shipped
from phonokit_models.augment import findings
from phonokit_models.training.inference import beats_of
from phonokit_reference import kernels
from phonokit_reference.classifiers import design
from phonokit_reference.classifiers.plans import PROFILE
from phonokit_reference.floating import features, traits
from phonokit_reference.network.cycles import cycle_spec
from phonokit_reference.network.flatbuffer import read_model
from phonokit_reference.network.graph import stream_graph
from phonokit_reference.network.quantised import network_spec


def compiled(method, sound, rate, roles=None):
    pipeline = CLASSIFIERS[method](PROFILE, None, None)
    return pipeline.plan_for(pipeline.open(sound, roles, rate))


@pytest.mark.parametrize("name", ["sounds", "screening", "screening-cnn", "screening-cnn-sound"])
def test_each_shipped_model_equals_tflite_micro(name):
    model, (shape, invoke) = read_model(shipped(name)), micro_function(shipped(name))
    for deviation in (5, 20, 60, 500):
        values = np.random.default_rng(deviation).normal(0, deviation, np.prod(shape)).astype(np.int64).clip(-128, 127)
        if "cnn" in name:
            found = [each.CycleNetwork(cycle_spec(model)).push([values]) for each in (kernels, device_cycles)]
        else:
            found = [kernels.Network(network_spec(stream_graph(model, 1))).push(values)]
        assert [list(each) for each in found] == [list(invoke(values))] * len(found)


@pytest.mark.parametrize("band", [*design.SOUND_BANDS, *design.ECG_BANDS], ids=lambda band: str(band.low_hz))
def test_the_cnns_filters_pass_the_papers_bands(band):
    hz = [0, band.low_hz, (band.low_hz + band.high_hz) / 2, band.high_hz, band.high_hz + 10]
    assert np.abs(signal.freqz(band.taps(), worN=hz, fs=1000)[1]) == pytest.approx([0, 0.5, 1, 0.5, 0], abs=0.02)


@pytest.mark.parametrize("rate", [2000, 4000])
def test_the_traits_are_those_of_floating_point(rate):
    sound = np.rint(32767 * with_murmur(phonokit.simulate_wearer(12, 85, rate=rate, snr_db=15))).astype("<i2")
    (fixed,) = stage_outputs(compiled("sounds", sound, rate), sound, "traits") / ONE
    levels = traits.band_levels(features.without_delay(sound.astype(float), rate, 4000))
    errors = np.abs(fixed - traits.traits(levels, slice(None), beats_of(sound, rate)))
    assert np.median(errors) < 0.06
    assert errors.max() < 0.4


@pytest.mark.parametrize("method", CLASSIFIERS)
def test_scores_are_those_of_floating_point(method):
    wearer = phonokit.simulate_wearer(19, 75, rate=2000, channels=2, snr_db=15)
    sound = np.column_stack([with_murmur(wearer), wearer.sound[:, 1] / 32768, ecg_of(wearer, 2000)])
    sound[9000:9600] = np.nan
    fixed, floating = (
        phonokit.classify(sound, method, rate=2000, channels="heart,heart,ecg", floating=floating)
        for floating in (False, True)
    )
    spans = [(0, 15, 0), (0, 15, 1), (15, 19, 0), (15, 19, 1)]
    for result in (fixed, floating):
        assert [(each.start_s, each.end_s, each.channel) for each in result.segments] == spans
        assert sum(result.scores.values()) == pytest.approx(1, abs=0.001)
    assert fixed.scores == pytest.approx(floating.scores, abs=0.08)
    assert fixed.cycles == pytest.approx(floating.cycles, abs=1)


@pytest.mark.parametrize("method", ["sounds", "screening-cnn"])
def test_events_do_not_depend_on_the_blocks(method):
    sound = phonokit.simulate_wearer(32.5, lambda s: 31 + 4 * s, rate=2000, channels=2).sound
    plan = compiled(method, sound, 2000)
    found = run_in_blocks(plan, sound)
    assert found == run_in_blocks(plan, sound, range(1777, len(sound), 1777))
    assert [bool(event.scores) for event in found] == [True] * 6
    assert [events.decode(events.encode(event)) for event in found] == found


def test_sounds_tells_a_murmur_a_premature_beat_and_noise_from_a_plain_heart():
    labels = {"normal": [], "murmur": [], "extrasystole": [], "artifact": []}
    for seed in range(5):
        wearer = phonokit.simulate_wearer(12, 65 + 8 * seed, rate=4000, seed=seed, snr_db=25)
        rng = np.random.default_rng(seed)
        plain = wearer.sound[:, 0]
        early = findings.with_premature_beats(rng, plain.astype(float), beats_of(plain, 4000))
        sounds = plain, with_murmur(wearer), early, rng.normal(size=20_000)
        for found, sound in zip(labels.values(), sounds, strict=True):
            found.append(phonokit.classify(sound, "sounds", rate=4000).label)
    counts = {label: found.count(label) for label, found in labels.items()}
    assert counts.pop("extrasystole") >= 3  # A single early beat is often missed, as the model card says.
    assert set(counts.values()) == {5}, labels
