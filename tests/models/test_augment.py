from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

import phonokit
from phonokit_core.track import BAND_DELAY_FRAMES, EARLY_FRAMES, EARLY_S1, HEART, LOOKAHEAD_FRAMES, PERIOD
from phonokit_models.augment import body, faults, impostors, noises, rhythm
from phonokit_models.augment.scenes import SITES, off_body_scene, scene
from phonokit_models.datasets import Backgrounds, Labels, Record
from phonokit_models.training.examples import targets


def record_of(wearer):
    return Record("r", "set", "p", wearer.sound[:, 0] / 32768, Labels(wearer.s1_s, wearer.s2_s, [(0, 30)]))


WEARER = phonokit.simulate_wearer(30, 75, snr_db=40)
RECORD = record_of(WEARER)
COUNT = 12_000


def rng(seed=0):
    return np.random.default_rng(seed)


def loudness_at(clip, times_s):
    inside = (times_s[(times_s > 0.2) & (times_s < COUNT / 1000 - 0.2)] * 1000).astype(int)
    return np.array([np.abs(clip.sound[at - 20 : at + 20]).max() for at in inside])


@pytest.mark.parametrize("bpm", [30, 75, 140, 210])
def test_retiming_reaches_the_rate_and_labels_move_with_the_sounds(bpm):
    record = record_of(WEARER if bpm < 150 else phonokit.simulate_wearer(30, 130, snr_db=40))
    clip = rhythm.retimed(rng(), record, COUNT, bpm, "regular")
    assert 60 / np.diff(clip.s1_s).mean() == pytest.approx(bpm, rel=0.1)
    assert loudness_at(clip, clip.s1_s).min() > 0.35
    assert loudness_at(clip, clip.s2_s).min() > 0.15
    if bpm < 100:
        assert loudness_at(clip, clip.s2_s + 0.2).max() < 0.05


def test_an_excerpt_at_another_speed_keeps_its_labels():
    clip = rhythm.excerpt(rng(), RECORD, COUNT, 1.3)
    assert 60 / np.diff(clip.s1_s).mean() == pytest.approx(1.3 * 75, rel=0.02)
    assert loudness_at(clip, clip.s1_s).min() > 0.35


def test_rhythms_differ_as_named():
    regular, premature, irregular = (
        rhythm.intervals(rng(), 90, 200, name) for name in ("regular", "premature", "irregular")
    )
    assert np.abs(np.diff(regular)).max() < 0.1 < np.abs(np.diff(premature)).max()
    assert np.median(np.abs(np.diff(irregular))) > 3 * np.median(np.abs(np.diff(regular)))


@pytest.mark.parametrize(
    ("make", "low_hz", "high_hz"),
    [
        (noises.rumble, 3, 100),
        (noises.breath, 30, 500),
        (noises.speech, 70, 500),
        (noises.chewing, 1, 60),
        (noises.snoring, 20, 500),
        (noises.bowel, 10, 500),
        (noises.footsteps, 0, 60),
        (noises.hum, 19, 500),
        (impostors.music, 30, 500),
        (impostors.ticking, 30, 500),
        (impostors.machine, 15, 500),
        (impostors.barking, 60, 500),
        (lambda rng, count: body.pulse_wave(rng, count, WEARER.s1_s), 0.3, 15),
    ],
)
def test_each_noise_has_unit_power_in_its_own_band(make, low_hz, high_hz):
    sounds = np.array([make(rng(seed), COUNT) for seed in range(8)])
    hz, power = welch(sounds, 1000, nperseg=4000)
    assert np.mean(sounds**2, axis=1) == pytest.approx(1)
    assert power[:, (hz >= low_hz) & (hz <= high_hz)].sum() > 0.75 * power.sum()


def test_locked_footsteps_keep_the_hearts_rate():
    envelope = np.abs(noises.locked_footsteps(rng(), COUNT, WEARER.s1_s))
    envelope -= envelope.mean()
    correlation = np.correlate(envelope, envelope, "full")[COUNT + 400 : COUNT + 1200]
    assert 60_000 / (401 + correlation.argmax()) == pytest.approx(75, rel=0.04)


def test_faults_do_what_they_say():
    sound = rng().normal(size=COUNT)
    assert np.abs(faults.clipping(rng(), sound)).max() < np.abs(sound).max()
    assert 1 <= np.count_nonzero(faults.spikes(rng(), sound) - sound) <= 5
    dropped, lost = faults.dropout(rng(), sound)
    assert np.ptp(dropped[lost]) == 0
    assert not (faults.digitise(sound, 30_000, bits=10) % 64).any()


@pytest.mark.parametrize("site", SITES)
def test_a_seed_repeats_a_scene(site):
    for seed in range(15):
        first, again = (scene(rng(seed), RECORD if seed else None, SITES[site], COUNT) for _ in range(2))
        assert np.array_equal(first.sound, again.sound)
        assert 0 < np.abs(first.sound).max() <= 32767
        assert bool(len(first.s1_s)) == bool(seed)


def test_targets_are_delayed_and_masked_where_there_are_no_labels():
    known = np.arange(COUNT) < 6000
    found = targets(rhythm.Clip(np.zeros(COUNT), np.array([2.0]), None, known))
    delay = BAND_DELAY_FRAMES + LOOKAHEAD_FRAMES
    assert np.nanargmax(found[:, 0]) == 100 + delay
    assert np.nanargmax(found[:, EARLY_S1]) == 100 + BAND_DELAY_FRAMES + EARLY_FRAMES
    assert np.isnan(found[:, 1]).all()
    assert np.array_equal(np.flatnonzero(np.isfinite(found[:, 0])), np.arange(300) + delay)


def test_the_slow_targets_follow_the_heart():
    found = targets(rhythm.Clip(np.zeros(COUNT), np.arange(0, 5, 0.35), None, np.ones(COUNT, bool)))
    assert found[200, [HEART, PERIOD]] == pytest.approx([1, -4], abs=0.01)  # An octave under 700 ms.
    assert (found[-1, HEART] < 0.01, np.isnan(found[-1, PERIOD])) == (True, True)


def test_an_even_heart_has_its_sounds_alike_and_evenly_spaced():
    clip = rhythm.retimed(rng(), RECORD, COUNT, 100, "regular", 0.3)
    assert clip.s2_s - clip.s1_s[:-1] == pytest.approx(0.3, abs=0.01)
    evened = [replace(clip, sound=body.alike(rng(seed), clip.sound, clip.s1_s, 0.3)) for seed in range(20)]
    ratios = [loudness_at(one, one.s2_s).mean() / loudness_at(one, one.s1_s).mean() for one in evened]
    assert 0.8 < np.median(ratios) < 1.25


def test_a_scene_off_the_body_has_sound_and_no_beats():
    backgrounds = Backgrounds([rng().normal(size=150)], [rng().normal(size=30_000)])
    for seed in range(40):
        clip = off_body_scene(rng(seed), COUNT, backgrounds)
        assert (len(clip.s1_s), 0 < np.abs(clip.sound).max() <= 32767) == (0, True)
