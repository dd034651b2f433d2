"""What `track` promises, on simulated wearers whose every beat is known."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from method_runs import both, rates, run_in_blocks, true_rates
from scipy.signal import butter, sosfiltfilt

import phonokit
from phonokit import simulate_wearer
from phonokit.analysis.pipelines import find_pipeline, start_reference
from phonokit_core.events import Beat, Rate
from phonokit_models.augment import body, impostors, noises, rhythm
from phonokit_models.datasets import Labels, Record
from phonokit_reference.profiles import PROFILES


def compiled(rate=1000, channels=1):
    return find_pipeline("track", PROFILES["chest"], None).plan(rate, channels)


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(size=round(1000 * seconds))


def heart(seconds, bpm=72, **options):
    return simulate_wearer(seconds, bpm, **options).sound[:, 0] / 32768


RATES = [
    pytest.param(profile, bpm, marks=pytest.mark.xfail(strict=True, reason="a known limit, stated in the model card"))
    if (profile, bpm) == ("neck", 220)
    else (profile, bpm)
    for profile in PROFILES
    for bpm in (30, 36, 45, 60, 80, 105, 130, 160, 190, 220)
]


@pytest.mark.parametrize(("profile", "bpm"), RATES)
def test_no_rate_from_30_to_220_is_halved_or_doubled(profile, bpm):
    wearer = simulate_wearer(25, bpm, profile=profile, seed=bpm)
    result = phonokit.analyze(wearer.sound, rate=wearer.rate, profile=profile)
    assert rates(result) == pytest.approx(true_rates(wearer, result), rel=0.02)
    assert result.summary.bpm == pytest.approx(wearer.bpm(), rel=0.05)


@both
def test_beats_intervals_and_variability_match_the_truth(floating):
    wearer = simulate_wearer(40, 66, variability=0.06)
    result = phonokit.analyze(wearer.sound, rate=1000, floating=floating)
    true_ms = 1000 * np.diff(wearer.s1_s)
    assert [beat.s1_s for beat in result.beats] == pytest.approx(wearer.s1_s, abs=0.04)
    assert [beat.s2_s for beat in result.beats[:-1]] == pytest.approx(wearer.s2_s[:-1], abs=0.04)
    assert np.median(np.abs([beat.interval_ms for beat in result.beats[1:]] - true_ms)) <= 7
    assert result.summary.sdnn_ms == pytest.approx(true_ms.std(ddof=1), rel=0.15)
    assert result.summary.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), rel=0.15)


@pytest.mark.parametrize("kind", ["premature", "irregular"])
def test_premature_beats_and_irregular_rhythm_survive(kind):
    wearer = simulate_wearer(30, 70)
    record = Record("", "", "", wearer.sound[:, 0] / 32768, Labels(wearer.s1_s, wearer.s2_s, [(0, 30)]))
    clip = rhythm.retimed(np.random.default_rng(1), record, 40_000, 70, kind)
    truth = clip.s1_s[(clip.s1_s > 0.5) & (clip.s1_s < 39.5)]
    result = phonokit.analyze(clip.sound, rate=1000)
    found = np.abs(np.array([beat.s1_s for beat in result.beats]) - truth[:, None]).min(axis=1) < 0.05
    early = np.diff(truth) < 0.85 * np.diff(truth).mean()
    assert early.sum() >= 6
    assert found[1:][early].mean() >= 0.75  # An S2 that falls just when an S1 was due can be taken for it.
    assert found.mean() >= 0.95
    assert result.summary.bpm == pytest.approx(60 / np.diff(truth).mean(), abs=2)
    assert result.summary.irregular_rhythm or (kind == "premature" and result.summary.premature_beats >= 5)


@pytest.mark.parametrize(("bpm", "rate"), [(30, 1000), (75, 2205), (220, 1000)])
def test_a_beat_is_final_at_most_4_s_after_it_sounded(bpm, rate):
    wearer, track, delays = simulate_wearer(20, bpm, rate=rate), start_reference(compiled(rate)), []
    for at in range(0, len(wearer.sound), 21):
        events = track.push(wearer.sound[at : at + 21].tobytes())
        delays += [(at + 21) / rate - event.s1_ms / 1000 for event in events if isinstance(event, Beat)]
    delays += [20 - event.s1_ms / 1000 for event in track.finish() if isinstance(event, Beat)]
    assert len(delays) >= len(wearer.s1_s) - 1
    assert max(delays) <= 4


@settings(max_examples=25)
@given(st.lists(st.integers(0, 27_000), max_size=12), st.sampled_from([(1000, 1), (2205, 2)]), st.booleans())
def test_any_cutting_into_blocks_gives_the_same_events(cuts, sensor, on_device):
    rate, channels = sensor
    sound = simulate_wearer(12, 95, rate=rate, channels=channels, snr_db=-3).sound
    whole = run_in_blocks(compiled(*sensor), sound)
    assert run_in_blocks(compiled(*sensor), sound, cuts, on_device) == whole
    assert {type(event) for event in whole} == {Beat, Rate}


@both
@pytest.mark.parametrize("bpm", [40, 72, 180])
def test_the_summary_is_given_from_5_s_on(floating, bpm):
    wearer = simulate_wearer(5, bpm)
    result = phonokit.analyze(wearer.sound, rate=1000, floating=floating)
    assert result.summary.bpm == pytest.approx(wearer.bpm(), abs=2)


NO_READING = {
    "too short": lambda: heart(4.99),
    "too short: nothing": lambda: np.zeros(0),
    "silent": lambda: np.zeros(20_000),
    "silent: an offset": lambda: np.full(20_000, 0.7),
    "silent: all NaN": lambda: np.full(20_000, np.nan),
    "clipped: a square wave at a heart's rate": lambda: np.sign(np.sin(np.arange(20_000) * 2 * np.pi / 833 + 0.1)),
    "clipped: noise": lambda: np.clip(noise(20), -0.3, 0.3),
    "no heart: white noise": lambda: noise(20),
    "no heart: hum": lambda: np.sin(np.arange(20_000) * 2 * np.pi * 0.04997) + 0.05 * noise(20),
    "no heart: 6 s that end on a loud sample": lambda: np.append(noise(6), 5),
    "no heart: the last bit flickers": lambda: np.rint(noise(20) / 3).clip(-1, 1).astype(np.int16),
    "no heart: breath": lambda: noises.breath(np.random.default_rng(0), 20_000) + 0.05 * noise(20),
    "no heart: speech": lambda: noises.speech(np.random.default_rng(0), 20_000) + 0.01 * noise(20),
    "no heart: footsteps": lambda: noises.footsteps(np.random.default_rng(0), 20_000) + 0.01 * noise(20),
}


@both
@pytest.mark.parametrize("name", NO_READING)
def test_no_rate_without_a_heart_and_the_reason_is_given(name, floating):
    result = phonokit.analyze(NO_READING[name](), rate=1000, floating=floating)
    assert {(window.bpm, window.reason) for window in result.heart_rate} == {(None, name.split(":")[0])}
    assert (result.beats, result.summary) == ((), phonokit.Summary(None, None, None))


def test_noise_at_44100_hz_gives_no_reading_and_clipping_is_still_seen():
    sound = np.random.default_rng(0).normal(size=441_000)
    assert phonokit.analyze(sound, rate=44_100).heart_rate[0].reason == "no heart"
    square = np.sign(np.sin(np.arange(441_000) * 2 * np.pi * 1.3 / 44_100))
    assert phonokit.analyze(square, rate=44_100).heart_rate[0].reason == "clipped"


@both
def test_it_recovers_after_silence(floating):
    later = simulate_wearer(20, 110, seed=1)
    sound = np.concatenate([heart(15), np.zeros(20_000), later.sound[:, 0] / 32768])
    result = phonokit.analyze(sound, rate=1000, floating=floating)
    assert [window.reason for window in result.heart_rate[3:6]] == ["silent"] * 3
    assert rates(result)[7:] == pytest.approx([later.bpm(start, start + 10) for start in (0, 5, 10)], abs=2)
    later_s = [beat.s1_s - 35 for beat in result.beats if beat.s1_s > 15.2]
    assert later_s[-30:] == pytest.approx(later.s1_s[-30:], abs=0.04)


def test_one_nan_or_one_spike_changes_nothing_and_the_nan_is_located():
    sound = heart(20) / 20
    clean = phonokit.analyze(sound, rate=1000)
    for value in (np.nan, 1.0):
        sound[7777] = value
        result = phonokit.analyze(sound, rate=1000)
        assert [beat.s1_s for beat in result.beats] == pytest.approx([beat.s1_s for beat in clean.beats], abs=0.01)
        assert result.gaps == ((phonokit.Gap(7.777, 7.778),) if np.isnan(value) else ())


@both
def test_no_interval_spans_lost_samples(floating):
    wearer = simulate_wearer(20, 60)
    sound, start = wearer.sound[:, 0] / 32768, round(1000 * wearer.s1_s[8]) + 550
    sound[start : start + 200] = np.nan
    result = phonokit.analyze(sound, rate=1000, floating=floating)
    assert [index for index, beat in enumerate(result.beats) if beat.interval_ms is None] == [0, 9]
    assert rates(result) == pytest.approx(true_rates(wearer, result), abs=1)


@both
@pytest.mark.parametrize("room_level", [0.01, 0.3])
def test_it_carries_on_when_one_ear_falls_out(floating, room_level):
    wearer = simulate_wearer(45, 85, profile="earbud", channels=2)
    sound = wearer.sound / 32768
    sound[15_000:, 0] = room_level * np.diff(noise(30.001))
    result = phonokit.analyze(sound, rate=1000, profile="earbud", floating=floating)
    assert rates(result) == pytest.approx(true_rates(wearer, result), abs=1)
    assert result.heart_rate[0].contact == ("good", "good")
    assert {window.contact for window in result.heart_rate[4:]} <= {("lost contact", "good"), ("poor seal", "good")}


def test_two_ears_find_more_than_either_alone():
    wearer = simulate_wearer(40, 70, profile="earbud", channels=2)
    sound = wearer.sound / 32768
    masked = np.arange(40_000) // 10_000 % 2
    for ear in (0, 1):
        sound[masked == ear, ear] += 4 * noise(20, ear)
    found = [
        len(phonokit.analyze(ears, rate=1000, profile="earbud").beats) for ears in (sound[:, 0], sound[:, 1], sound)
    ]
    assert max(found[:2]) < 0.8 * len(wearer.s1_s) < 0.9 * len(wearer.s1_s) < found[2]


@both
def test_lost_contact_and_a_poor_seal_are_reported_as_such(floating):
    in_ear = heart(15, profile="earbud")
    result = phonokit.analyze(np.concatenate([in_ear, 0.002 * noise(25)]), rate=1000, floating=floating)
    assert {window.reason for window in result.heart_rate[4:]} == {"lost contact"}
    leaking = sosfiltfilt(butter(2, 200, "highpass", fs=1000, output="sos"), in_ear) + 0.05 * noise(15)
    result = phonokit.analyze(leaking, rate=1000, profile="earbud", floating=floating)
    assert {(window.reason, window.contact) for window in result.heart_rate} == {("poor seal", ("poor seal",))}


def test_memory_does_not_grow():
    track, sizes = start_reference(compiled()), []
    for minute in range(6):
        track.push(simulate_wearer(60, 100, snr_db=-8, seed=minute).sound.tobytes())
        track.skip(100)
        state = [track._chain, track._beats._s2_peaks, track._gaps, track._contacts]
        sizes.append(len(pickle.dumps(state)))
    assert max(sizes) < 2 * min(sizes) + 2000


def test_evenly_spaced_sounds_are_seldom_taken_for_twice_the_rate():
    """Each heart's systole is stretched to half its period, and its S2 is made about as loud as its S1."""
    wearer, rng, ratios = simulate_wearer(30, 90), np.random.default_rng(0), []
    record = Record("", "", "", wearer.sound[:, 0] / 32768, Labels(wearer.s1_s, wearer.s2_s, [(0, 30)]))
    for bpm in np.linspace(85, 120, 24):
        clip = rhythm.retimed(rng, record, 25_000, bpm, "regular", 29.4 / bpm)
        sound = body.alike(rng, clip.sound, clip.s1_s, 29.4 / bpm)
        ratios += list(rates(phonokit.analyze(sound / np.abs(sound).max(), rate=1000)) / bpm)
    # These guard today's figures. Most of the other windows get no reading.
    assert np.mean(np.abs(np.subtract(ratios, 1)) < 0.1) >= 0.65
    assert np.mean(np.array(ratios) > 1.5) <= 0.1


@pytest.mark.xfail(strict=True, reason="a known limit, stated in the model card")
def test_an_s2_that_is_an_exact_copy_of_s1_does_not_double_the_rate():
    wearer, first = simulate_wearer(25, 105, snr_db=20, variability=0.01), np.zeros(25_000)
    for at in np.rint(1000 * wearer.s1_s[1:-1]).astype(int):
        first[at - 90 : at + 90] = wearer.sound[at - 90 : at + 90, 0] / 32768 * np.hanning(180) ** 0.3
    assert not np.any(rates(phonokit.analyze(first + 0.85 * np.roll(first, 278) + 0.01 * noise(25), rate=1000)) > 145)


# A machine that swells at a heart's pace is the hardest case. Its bounds guard today's figures.
MACHINE_SHARES = {None: 0.12, "track-small": 0.28}


@pytest.mark.parametrize("model", MACHINE_SHARES)
@pytest.mark.parametrize("make", [impostors.music, impostors.ticking, impostors.machine, impostors.barking])
def test_sounds_that_keep_time_seldom_get_a_rate(make, model):
    sounds = (make(np.random.default_rng(seed), 20_000) + 0.01 * noise(20) for seed in range(12))
    share = np.isfinite([rates(phonokit.analyze(sound, rate=1000, model=model)) for sound in sounds]).mean()
    assert share <= (MACHINE_SHARES[model] if make is impostors.machine else 0.06)


@both
@pytest.mark.parametrize("profile", ["chest", "belt", "neck", "earbud"])
def test_a_small_variability_is_measured_and_in_noise_it_is_withheld(profile, floating):
    def measured(snr_db):
        wearer = simulate_wearer(40, 100, profile=profile, variability=0.01, snr_db=snr_db)
        result = phonokit.analyze(wearer.sound, rate=wearer.rate, profile=profile, floating=floating)
        return result.summary.rmssd_ms, 1000 * np.sqrt(np.mean(np.diff(wearer.s1_s, 2) ** 2))

    found, true = measured(10)
    assert found == pytest.approx(true, abs=1.5)
    for found, true in map(measured, (-3, -6, -9)):
        assert found is None or found == pytest.approx(true, abs=5)


@pytest.mark.parametrize(("bpm", "rate"), [(50, 1000), (75, 2205), (170, 8000)])
def test_a_beat_is_heard_within_half_a_second_and_a_rate_within_six(bpm, rate):
    wearer, analyzer, heard = simulate_wearer(20, bpm, rate=rate), phonokit.Analyzer(rate, early=True), []
    for at in range(0, len(wearer.sound), rate // 100):
        found = analyzer.push(wearer.sound[at : at + rate // 100])
        heard += [(at / rate + 0.01, one) for one in found if isinstance(one, phonokit.Heard)]
    truth = wearer.s1_s[(wearer.s1_s > 2) & (wearer.s1_s < 19.5)]
    nearest = [min(heard, key=lambda pair: abs(pair[1].s1_s - s1_s)) for s1_s in truth]
    assert [one.s1_s for _, one in nearest] == pytest.approx(truth, abs=0.06)
    assert max(time_s - s1_s for (time_s, _), s1_s in zip(nearest, truth, strict=True)) <= 0.5
    assert sum(2.1 < one.s1_s < 19.4 for _, one in heard) <= len(truth)
    assert next(time_s for time_s, one in heard if one.bpm) <= 6
    assert heard[-1][1].bpm == pytest.approx(bpm, rel=0.05)
