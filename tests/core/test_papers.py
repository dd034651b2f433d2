"""What the published methods promise, on simulated wearers."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from method_runs import both, rates, run_in_blocks, true_rates

import phonokit
from phonokit import simulate_wearer
from phonokit.analysis.pipelines import find_pipeline, start_reference
from phonokit_core.events import Rate
from phonokit_reference.profiles import PROFILES

SITES = {"wavelet": "belt", "cwt": "neck", "envelope": "earbud", "spectral": "earbud", "unet": "earbud"}
QUICK = {"unet": {"clip_hop_s": 1}}  # Half the clips, where a test is not about them.

each = pytest.mark.parametrize("method", SITES)


def analyze(method, sound, rate=None, floating=False, **chosen):
    rate = rate or PROFILES[SITES[method]].rate_hz
    return phonokit.analyze(sound, rate=rate, profile=SITES[method], method=method, floating=floating, settings=chosen)


def wearer(method, seconds, bpm=70, **options):
    return simulate_wearer(seconds, bpm, profile=SITES[method], **options)


@each
@pytest.mark.full
def test_five_minutes_of_changing_rate_are_followed_alike_in_fixed_and_floating_point(method):
    top = 86 if method == "wavelet" else 110
    person = wearer(method, 300, lambda s: 60 + (top - 60) * np.sin(np.pi * s / 300) ** 2, snr_db=6)
    fixed, floating = (analyze(method, person.sound, floating=floating) for floating in (False, True))
    assert [(w.start_s, w.end_s) for w in fixed.heart_rate] == [(w.start_s, w.end_s) for w in floating.heart_rate]
    assert len(fixed.heart_rate) == {"wavelet": 37, "cwt": 5}.get(method, 59)
    assert np.mean(np.abs(rates(fixed) - rates(floating)) <= 1) >= 0.95
    assert np.mean(np.abs(rates(fixed) / true_rates(person, fixed) - 1) <= 0.05) >= 0.95
    if method != "spectral":
        found, floats = (np.array([beat.s1_s for beat in result.beats]) for result in (fixed, floating))
        assert np.mean(np.abs(found[:, None] - floats).min(axis=1) <= 0.011) >= 0.95
        assert np.mean(np.abs(found[:, None] - person.s1_s).min(axis=1) <= 0.06) >= 0.95
        assert np.diff(found).min() > 0.25


@both
@each
def test_no_rate_from_silence_or_too_little_sound_and_one_window_from_5_s(method, floating):
    person = wearer(method, 5)
    for sound, reason in (
        (person.sound[:-1], "too short"),
        (np.zeros(0), "too short"),
        (np.full(len(person.sound), 0.3), "silent"),
    ):
        result = analyze(method, sound, floating=floating)
        assert [(window.bpm, window.reason) for window in result.heart_rate] == [(None, reason)]
        assert (result.beats, result.summary.bpm, result.missing_share) == ((), None, 1)
    (window,) = analyze(method, person.sound, floating=floating).heart_rate
    assert (window.start_s, window.end_s, window.confidence) == (0, 5, None)
    assert window.bpm == pytest.approx(person.bpm(), rel=0.05)


@both
@each
def test_it_recovers_after_silence(method, floating):
    person = wearer(method, 70)
    sound = person.sound.copy()
    sound[10 * person.rate : 40 * person.rate] = 0
    chosen = {"cwt": {"window_s": 10}, "unet": {"average_windows": 1, "clip_hop_s": 1}}.get(method, {})
    result = analyze(method, sound, floating=floating, **chosen)
    assert {w.reason for w in result.heart_rate if w.start_s >= 15 and w.end_s <= 39} == {"silent"}
    assert rates(result)[-2:] == pytest.approx(true_rates(person, result)[-2:], rel=0.05)


@both
@pytest.mark.parametrize("method", ["wavelet", "cwt", "envelope", "unet"])
def test_no_interval_spans_lost_samples(method, floating):
    person = wearer(method, 20, 60)
    sound, lost_s = person.sound / 32768, person.s1_s[12] + 0.6
    sound[round(lost_s * person.rate) : round((lost_s + 0.1) * person.rate)] = np.nan
    beats = [b for b in analyze(method, sound, floating=floating, **QUICK.get(method, {})).beats if b.s1_s > lost_s]
    assert [beat.interval_ms is None for beat in beats[:3]] == [True, False, False]


@cache
def whole_run(method, rate, channels):
    chosen = {"unet": {"clip_hop_s": 2, "rounds": 1}, "cwt": {"window_s": 5}}.get(method, {})
    compiled = find_pipeline(method, PROFILES["chest"], None, chosen).plan(rate, channels)
    sound = wearer(method, 14.3, 75, rate=rate, channels=channels, snr_db=3).sound
    return compiled, sound, run_in_blocks(compiled, sound)


@each
@settings(max_examples=5)
@given(st.lists(st.integers(0, 32_000), max_size=12), st.sampled_from([(1000, 1), (2205, 2)]), st.booleans())
def test_any_cutting_into_blocks_gives_the_same_events(method, cuts, sensor, on_device):
    compiled, sound, whole = whole_run(method, *sensor)
    assert run_in_blocks(compiled, sound, cuts, on_device) == whole
    assert any(isinstance(event, Rate) and event.centi_bpm for event in whole)


@pytest.mark.parametrize("method", ["wavelet", "cwt", "envelope", "spectral"])
def test_memory_does_not_grow(method):
    running, sizes = start_reference(find_pipeline(method, PROFILES["chest"]).plan(1000, 1)), []
    for seed in range(6):
        running.push(simulate_wearer(119.6, 80, snr_db=0, seed=seed).sound.tobytes())
        running.skip(400)
        if method == "cwt":
            state = [running._gaps, running._heartbeats, running._classifier]
        else:
            readings = running._readings
            state = [running._gaps, readings._waiting, readings._outliers._rates, readings._average._rates]
        sizes.append(len(pickle.dumps(state)))
    assert max(sizes) < 1.5 * min(sizes) + 500


@both
def test_wavelet_discards_a_window_with_a_sample_ten_deviations_out_and_says_what_is_missing(floating):
    sound = wearer("wavelet", 34).sound[:, 0] / 8
    sound[13 * 4000] = 11.5 * sound.std()
    result = analyze("wavelet", sound, floating=floating)
    assert [(w.start_s, w.end_s, w.reason) for w in result.heart_rate] == [
        (0, 10, None),
        (8, 18, "artefact"),
        (16, 26, None),
        (24, 34, None),
    ]
    assert not [beat for beat in result.beats if 10 < beat.s1_s < 16]
    assert result.missing_share == pytest.approx(0.25, abs=0.03)
    assert analyze("wavelet", sound, floating=floating, reject_sd=12).missing_share == 0


@both
def test_wavelet_drops_intervals_under_45_bpm_and_leaves_the_last_2_s_out_of_its_average(floating):
    person = wearer("wavelet", 10, lambda s: 30 if 3 < s < 4 else 85 if s > 7.9 else 60, variability=0)
    sound = person.sound[:, 0].copy()
    for s2_s in person.s2_s:
        sound[round((s2_s - 0.1) * 4000) : round((s2_s + 0.1) * 4000)] //= 4
    result = analyze("wavelet", sound, floating=floating)
    assert result.heart_rate[0].bpm == pytest.approx(60, abs=0.5)
    assert [beat.bpm for beat in result.beats] == pytest.approx([None, 60, 60, 60, None, 60, 60, 60, 85, 85], abs=1)
    assert result.missing_share == pytest.approx(1 / 9, abs=0.001)
    assert analyze("wavelet", sound, floating=floating, lowest_bpm=25).missing_share == 0


@both
def test_wavelet_replaces_an_outlier_and_then_smooths(floating):
    sound = wearer("wavelet", 74, lambda s: 85 if 32 <= s < 39.5 else 60, variability=0).sound
    raw, replaced, smooth = (
        rates(analyze("wavelet", sound, floating=floating, outlier_windows=outliers, average_windows=average))
        for outliers, average in ((1, 1), (7, 1), (1, 3))
    )
    assert raw[4] > 80
    assert replaced[4] == pytest.approx(np.delete(raw[1:8], 3).mean(), abs=0.02)
    assert smooth[3:6] == pytest.approx(np.convolve(raw, np.ones(3) / 3, "same")[3:6], abs=0.02)


def test_wavelet_warns_of_its_cap_and_reads_past_it_when_told_to():
    person = wearer("wavelet", 10, 120)
    capped, freed = analyze("wavelet", person.sound), analyze("wavelet", person.sound, distance_s=0.35)
    assert "above 92 bpm" in capped.warnings[0]
    assert capped.heart_rate[0].bpm < 92.4
    assert (freed.warnings, freed.heart_rate[0].bpm) == ((), pytest.approx(person.bpm(), abs=2))


@both
def test_cwt_labels_both_sounds(floating):
    person = wearer("cwt", 30, 65)
    # This wearer's S2 has about a third of S1's power, so the paper's ratio would catch it only now and then.
    beats = analyze("cwt", person.sound, floating=floating, r1=0.15).beats[-20:-1]
    assert [beat.s1_s for beat in beats] == pytest.approx(person.s1_s[-20:-1], abs=0.04)
    assert [beat.s2_s for beat in beats] == pytest.approx(person.s2_s[-20:-1], abs=0.04)


@both
def test_spectral_stays_near_its_last_rate_when_a_louder_rhythm_sets_in(floating):
    person = wearer("spectral", 40, 66)
    time_s = np.arange(40_000) / 1000
    rhythm = 16_000 * (time_s > 15) * np.sin(2 * np.pi * 20 * time_s) * np.sin(np.pi * 1.7 * time_s) ** 2
    sound = person.sound[:, 0] + rhythm
    near = analyze("spectral", sound, floating=floating)
    assert rates(near) == pytest.approx(true_rates(person, near), abs=2)
    assert (near.beats, near.summary.bpm) == ((), pytest.approx(66, abs=2))
    assert rates(analyze("spectral", sound, floating=floating, search_bpm=200))[-1] == pytest.approx(102, abs=1)
    assert rates(analyze("spectral", sound[20_000:], floating=floating))[0] == pytest.approx(102, abs=1)
    assert rates(analyze("spectral", sound[20_000:], floating=floating, start_bpm=60))[0] == pytest.approx(66, abs=2)


@both
def test_spectral_removes_what_stands_out_of_its_wavelet_details(floating):
    person = wearer("spectral", 10, 66)
    sound = person.sound[:, 0] / 32768
    for start in (1500, 2000, 2500, 3000):
        sound[start : start + 40] += 12 * np.sin(np.arange(40) * 2 * np.pi / 40) * np.hanning(40)
    assert rates(analyze("spectral", sound, floating=floating)) == pytest.approx([person.bpm()], abs=2)
    assert rates(analyze("spectral", sound, floating=floating, artefact_sd=50)) != pytest.approx([person.bpm()], abs=20)


def test_unet_averages_five_windows_and_takes_one_ear_for_two():
    sound = wearer("unet", 30, lambda s: 60 + s).sound
    raw, smooth = (rates(analyze("unet", sound, clip_hop_s=1, **chosen)) for chosen in ({"average_windows": 1}, {}))
    assert smooth == pytest.approx(
        [raw[:3].mean(), raw[:4].mean(), raw.mean(), raw[1:].mean(), raw[2:].mean()], abs=0.01
    )
    assert analyze("unet", sound[:6000]).beats == analyze("unet", sound[:6000, [0, 0]]).beats
