"""Accuracy on real and simulated recordings that no model was trained on. Needs PHONOKIT_DATA."""

from functools import cache

import numpy as np
import pytest
from accuracy import BENCHES, UNLABELLED, answered, score_bench

from phonokit_reference.profiles import PROFILES

# Least `within`, most MAE and least beat F1.
FLOORS = {
    "chest": (0.97, 1.2, 0.98),
    "exercise": (0.99, 0.5, 0.99),
    "children": (0.97, 1.0, 0.98),
    "belt": (0.95, 2.0, 0.96),
    "ear-walk": (0.90, 3.0, 0.92),
    # These four only guard today's figures, which are short of what a wearable should reach.
    "neck": (0.88, 2.5, 0.87),
    "ear-still": (0.89, 4.6, 0.95),
    "ear-run": (0.80, 5.7, 0.88),
    "ear-speech": (0.83, 3.5, 0.80),
}
scored = cache(score_bench)


@pytest.mark.parametrize("name", FLOORS)
def test_accuracy_holds(data, name):
    score, (within, mae, beat_f1) = scored(data, name), FLOORS[name]
    assert score.right.mean() >= within
    assert score.mae <= mae
    assert score.beat_f1 >= beat_f1


def test_floating_point_agrees_within_1_bpm(data):
    assert np.concatenate([scored(data, name).agrees_with_float for name in BENCHES]).mean() >= 0.97


def test_intervals_are_finer_than_a_frame(data):
    assert np.median(scored(data, "exercise").interval_errors_ms) <= 5


@pytest.mark.parametrize("profile", PROFILES)
def test_there_is_hardly_ever_a_rate_without_a_heart(data, profile):
    assert np.mean(answered(data / "bench" / "no-heart", profile)) <= 0.02


@pytest.mark.parametrize("folder", UNLABELLED)
def test_real_abdomen_and_neck_recordings_get_a_rate(data, folder):
    assert np.mean(answered(data / folder, UNLABELLED[folder])) >= 0.8
