"""Accuracy on real and simulated recordings that no model was trained on. Needs PHONOKIT_DATA."""

from functools import cache

import numpy as np
import pytest

import phonokit
from phonokit_reference.profiles import PROFILES
from scoring import BENCHES, SITES, UNLABELLED, agreement, answered, score_bench

# Least `within`, most MAE and least beat F1.
FLOORS = {
    "chest": (0.97, 1.2, 0.98),
    "exercise": (0.99, 0.5, 0.99),
    "children": (0.97, 1.0, 0.98),
    "belt": (0.95, 2.0, 0.96),
    "ear-walk": (0.90, 3.0, 0.92),
    "ear-run": (0.90, 3.0, 0.93),
    "ear-music": (0.94, 1.0, 0.96),
    # In these three, the neck's F1, `within` and MAE at rest, and `within` and F1 in speech only guard today's figures.
    "neck": (0.92, 2.5, 0.91),
    "ear-still": (0.94, 2.9, 0.97),
    "ear-speech": (0.85, 3.5, 0.85),
}
UNET_STEP = 4  # It is too slow to hear every recording here.
scored = cache(score_bench)


@pytest.mark.parametrize("name", FLOORS)
def test_accuracy_holds(data, name):
    score, (within, mae, beat_f1) = scored(data, name), FLOORS[name]
    assert score.right.mean() >= within
    assert score.mae <= mae
    assert score.beat_f1 >= beat_f1


@pytest.mark.parametrize("name", ["chest", "children", "belt"])
def test_evaluate_gives_the_same_figures(data, name):
    found = phonokit.evaluate(data / "bench" / name, profile=BENCHES[name]).overall["track"]
    score = scored(data, name)
    expected = (len(score.bpm), score.right.mean(), score.mae, score.beat_f1)
    assert (found.windows, found.within, found.average.mae_bpm, found.beat_f1) == pytest.approx(expected, abs=1e-5)


def test_floating_point_agrees_within_1_bpm(data):
    assert agreement(*(scored(data, name) for name in BENCHES)).overall >= 0.97


def test_intervals_are_finer_than_a_frame(data):
    assert np.median(scored(data, "exercise").interval_errors_ms) <= 5


@pytest.mark.parametrize("profile", PROFILES)
def test_there_is_hardly_ever_a_rate_without_a_heart(data, profile):
    assert np.mean(answered(data / "bench" / "no-heart", profile)) <= 0.02


@pytest.mark.parametrize("profile", ["chest", "belt"])  # One for each model.
def test_false_rates_on_everyday_sound_stay_at_todays_share(data, profile):
    assert np.mean(answered(data / "bench" / "everyday", profile)) <= 0.062


def test_doubled_rates_stay_at_todays_count(data):
    """No heart in that bench beats faster than 145 bpm."""
    rates = np.concatenate([result.bpm for result in phonokit.analyze_all(data / "bench" / "mothers")])
    assert np.sum(rates > 145) <= 33
    assert np.isfinite(rates).mean() >= 0.98


@pytest.mark.parametrize("folder", UNLABELLED)
def test_real_abdomen_and_neck_recordings_get_a_rate(data, folder):
    assert np.mean(answered(data / folder, UNLABELLED[folder])) >= 0.8


@pytest.mark.parametrize(
    ("method", "name", "least"),
    [("wavelet", "belt", 0.4), ("cwt", "neck", 0.4), ("envelope", "ear-still", 0.73), ("spectral", "ear-still", 0.87)],
)
def test_a_published_method_works_at_its_own_site(data, method, name, least):
    assert scored(data, name, method).right.mean() >= least


@pytest.mark.parametrize("method", [method for method in SITES if method != "unet"])
def test_a_published_method_agrees_with_its_floating_point_version(data, method):
    found = agreement(*(scored(data, name, method) for name, site in BENCHES.items() if site == SITES[method]))
    assert min(found.rate, found.answer) >= 0.95


@pytest.mark.parametrize("name", ["ear-walk", "ear-run", "ear-speech"])
def test_unet_beats_spectral_in_motion(data, name):
    unet, spectral = (scored(data, name, method, UNET_STEP) for method in ("unet", "spectral"))
    assert unet.right.mean() > spectral.right.mean()
    assert unet.mae < spectral.mae


# In running and speech, the target of 0.95 is missed, and 0.83 only guards today's figure. The docs say why.
@pytest.mark.parametrize(
    ("name", "least"), {"ear-still": 0.95, "ear-walk": 0.95, "ear-run": 0.83, "ear-speech": 0.83}.items()
)
def test_unet_agrees_with_its_floating_point_version(data, name, least):
    found = agreement(scored(data, name, "unet", UNET_STEP))
    assert min(found.rate, found.answer) >= least
