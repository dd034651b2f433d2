"""The classifiers, on the devices that can run them."""

import numpy as np
import pytest
from classifier_cases import with_murmur
from open_sets import ecg_of

import phonokit
from phonokit.analysis.pipelines import CLASSIFIERS
from phonokit_hil.extremes import SIGNALS

pytestmark = pytest.mark.full


@pytest.mark.parametrize(("method", "rate", "seconds"), [("sounds", 4000, 3.1), ("screening", 2000, 5.5)])
def test_the_small_models_are_identical_and_within_a_microcontrollers_limits(emulator, method, rate, seconds):
    sound = with_murmur(phonokit.simulate_wearer(seconds, 110, rate=rate))
    assert phonokit.classify(sound, method, rate=rate).label
    result = phonokit.verify(sound, "sim:cortex-m4", rate=rate, method=method)
    assert (result.identical, result.events) == (True, 1), result.mismatch
    assert 1_000_000 < result.instructions_per_s <= 60_000_000
    assert 100_000 < result.heap_bytes < 192 * 1024


@pytest.mark.parametrize("roles", ["heart,heart,ecg", "-,heart,-"])
@pytest.mark.parametrize("method", CLASSIFIERS)
def test_several_segments_and_stethoscopes_with_a_gap_are_identical_on_linux(linux, method, roles):
    wearer = phonokit.simulate_wearer(33.3, lambda s: 32 + 3 * s, rate=2205, channels=2)
    sound = np.column_stack([wearer.sound / 32768, ecg_of(wearer, 2205)])
    sound[20_000:21_500] = np.nan
    result = phonokit.verify(sound, linux, rate=2205, method=method, channels=roles)
    assert (result.identical, result.events) == (True, 3 * roles.count("heart")), result.mismatch


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("method", ["sounds", "screening-cnn"])
def test_extreme_input_is_identical_on_linux(linux, method, name):
    result = phonokit.verify(SIGNALS[name](), linux, rate=1000, method=method)
    assert (result.identical, result.events) == (True, 1), result.mismatch
