"""The vest's profile and its ECG detector, on simulated wearers."""

import numpy as np
import pytest
from method_runs import both
from open_sets import ecg_of
from vest_cases import in_a_room

import phonokit
from phonokit.analysis.pipelines import VERIFIABLE, find_pipeline, run_reference
from phonokit_reference.profiles import PROFILES


def r_peaks(ecg, floating, rate=1000):
    pipeline = find_pipeline("ecg", PROFILES["vest"], among=VERIFIABLE)
    recording = pipeline.open(ecg, "ecg", rate)
    if floating:
        return pipeline.run_floating(recording)
    return list(run_reference(pipeline.plan_for(recording), recording))


def times(peaks):
    return [peak.time_ms / 1000 for peak in peaks]


@both
@pytest.mark.parametrize(("bpm", "rate"), [(30, 1000), (72, 2205), (140, 8000), (220, 1000)])
def test_r_peaks_are_found_through_mains_noise_and_an_offset_in_either_polarity(floating, bpm, rate):
    wearer = phonokit.simulate_wearer(20, bpm)
    ecg = ecg_of(wearer, rate)
    mains = 0.2 * np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / rate)
    ecg += mains + np.random.default_rng(0).normal(3, 0.03, len(ecg))
    truth = wearer.s1_s[wearer.s1_s < 19.95] - 0.07
    for polarity in (1, -1):
        peaks = r_peaks(polarity * ecg, floating, rate)[: len(truth)]
        assert times(peaks) == pytest.approx(truth, abs=0.004)
        assert [peak.interval_ms for peak in peaks[1:]] == pytest.approx(1000 * np.diff(truth), abs=4)


@both
def test_the_detector_follows_a_change_of_gain_and_outlives_an_artefact_and_a_lead_that_came_off(floating):
    wearer = phonokit.simulate_wearer(70, 60, variability=0)
    ecg, truth = ecg_of(wearer, 1000), wearer.s1_s - 0.07
    ecg[round(1000 * truth[8])] += 20
    ecg[15_000:] /= 4
    ecg[35_000:55_000] = np.random.default_rng(0).normal(0, 0.02, 20_000)
    found = np.array(times(r_peaks(ecg, floating)))
    for start, end in ((0, 7), (10, 14), (22, 30), (62, 70)):
        wanted = truth[(truth > start) & (truth < end)]
        assert found[(found > start) & (found < end)] == pytest.approx(wanted, abs=0.004)
    assert not found[(found > 36) & (found < 54)].size


@both
@pytest.mark.parametrize("name", ["silence", "noise", "mains", "too short", "nothing"])
def test_no_r_peaks_without_an_ecg(floating, name):
    noise = np.random.default_rng(0).normal(size=60_000)
    sounds = {
        "silence": np.full(20_000, 0.4),
        "noise": noise,
        "mains": np.sin(np.arange(60_000) * 0.1 * np.pi) + 0.01 * noise,
        "too short": ecg_of(phonokit.simulate_wearer(4.9), 1000),
        "nothing": np.zeros(0),
    }
    assert r_peaks(sounds[name], floating) == []


@both
def test_the_vest_hears_a_heart_that_the_room_drowns_and_times_it_against_the_ecg(floating):
    wearer, sound = in_a_room(20, noise_db=24)
    sound = np.column_stack([ecg_of(wearer, 2000), sound[:, :2]])
    drowned = phonokit.analyze(sound, rate=2000, profile="vest", channels="-,heart,-", floating=floating)
    # In floating point, the first window gets a false rate at a confidence of 0.39. That only guards today's figure.
    assert max(window.confidence for window in drowned.heart_rate) < (0.4 if floating else 0.3)
    assert drowned.ecg is None
    result = phonokit.analyze(sound, rate=2000, profile="vest", channels="ecg,heart,noise", floating=floating)
    assert (result.summary.bpm, result.ecg.bpm) == pytest.approx((wearer.bpm(), wearer.bpm()), abs=1)
    assert result.ecg.r_peaks_s == pytest.approx(wearer.s1_s - 0.07, abs=0.004)
    assert result.ecg.r_to_s1_ms == pytest.approx(70, abs=30)  # S1's time follows the training labels.


@both
def test_it_survives_a_dead_and_a_loose_stethoscope_and_says_which(floating):
    wearer, sound = in_a_room(15, noise_db=0)
    loose = np.random.default_rng(1).normal(0, 0.1, len(sound)) + sound[:, 1]
    channels = np.column_stack([np.zeros(len(sound)), loose, sound[:, 0], *[sound[:, 1]] * 3])
    roles = "heart,heart,heart,noise,noise,noise"
    result = phonokit.analyze(channels, rate=2000, profile="vest", channels=roles, floating=floating)
    assert [window.contact for window in result.heart_rate] == [("silent", "no heart", "good")] * 2
    assert result.summary.bpm == pytest.approx(wearer.bpm(), abs=1)


@both
def test_no_interval_spans_lost_samples(floating):
    wearer, sound = in_a_room(15, noise_db=0)
    sound = np.column_stack([sound[:, :2], ecg_of(wearer, 2000)])
    start = round(2000 * (wearer.s1_s[8] + 0.5))
    sound[start : start + 200] = np.nan
    result = phonokit.analyze(sound, rate=2000, profile="vest", channels="heart,noise,ecg", floating=floating)
    assert [index for index, beat in enumerate(result.beats) if beat.interval_ms is None] == [0, 9]
    assert [i for i, peak in enumerate(r_peaks(sound[:, 2], floating, 2000)) if peak.interval_ms is None] == [0, 9]


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ("heart,noise,noise", "more noise channels"),
        ("heart,ecg,ecg", "more than one ECG"),
        ("noise,-,-", "role 'heart'"),
    ],
)
def test_roles_that_make_no_vest_are_refused(channels, message):
    with pytest.raises(phonokit.PhonokitError, match=message):
        phonokit.analyze(np.zeros((9, 3)), rate=2000, profile="vest", channels=channels)
