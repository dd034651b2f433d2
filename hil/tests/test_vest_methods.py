"""The denoisers, the ECG detector and the whole vest, on the devices that can run them."""

import numpy as np
import pytest
from open_sets import ecg_of
from vest_cases import in_a_room

import phonokit
from phonokit_hil.extremes import SIGNALS

pytestmark = pytest.mark.full


def vest(seconds, rate):
    wearer, sound = in_a_room(seconds, rate)
    return np.column_stack([sound, ecg_of(wearer, rate)])


@pytest.mark.parametrize(("method", "seconds"), [("nlms", 1), ("ecg", 6)])
def test_nlms_and_the_ecg_detector_are_identical_and_within_a_microcontrollers_limits(device, method, seconds):
    result = phonokit.verify(vest(seconds, 2000), device, rate=2000, method=method, channels="heart,noise,-,ecg")
    assert result.identical, result.mismatch
    assert result.events >= 5
    if device.name == "sim:cortex-m4":
        assert 1_000_000 < result.instructions_per_s <= 60_000_000
        assert result.heap_bytes < 192 * 1024


@pytest.mark.parametrize("method", ["wiener", "subband", "track"])
def test_the_others_are_identical_on_linux_and_refused_by_a_microcontroller(device, method):
    sound = vest(16.3, 2205)
    arguments = {"rate": 2205, "profile": "vest", "method": method, "channels": "heart,noise,heart,ecg"}
    if device.name == "sim:linux":
        result = phonokit.verify(sound, device, **arguments)
        assert (result.identical, result.events > 30) == (True, True), result.mismatch
    else:
        with pytest.raises(phonokit.DeviceError, match="Linux boards only"):
            phonokit.verify(sound, device, **arguments)


@pytest.mark.parametrize("name", SIGNALS)
def test_extreme_input_is_identical_on_linux(linux, name):
    sound = np.ravel(SIGNALS[name]()[:11_000])
    sound = np.column_stack([sound, np.roll(sound, -3), sound[::-1]]) if len(sound) != 1 else np.ones((3, 3))
    for method, chosen in (("nlms", {"taps": 32}), ("wiener", {"taps": 64}), ("subband", {}), ("ecg", {})):
        result = phonokit.verify(sound, linux, rate=2000, method=method, channels="heart,noise,ecg", settings=chosen)
        assert result.identical, (method, result.mismatch)
