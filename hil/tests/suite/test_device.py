"""The hardware suite: what any device must do. It changes nothing there, and needs only an installed phonokit."""

import numpy as np
import pytest

import phonokit
from phonokit.link.connection import OutOfHeap
from phonokit_core import methods
from phonokit_hil.extremes import SIGNALS
from phonokit_reference.profiles import SENSOR_RATES_HZ

# Each method's profile, rate, seconds and roles; and the fewest events that it must give.
METHODS = {
    "wavelet": ("belt", 4000, 10.4, "heart", 5),
    "cwt": ("neck", 2205, 10.4, "heart", 5),
    "envelope": ("earbud", 1000, 10.4, "heart,heart", 5),
    "spectral": ("earbud", 1000, 10.4, "heart,heart", 1),
    "unet": ("earbud", 2205, 5.3, "heart,heart", 5),
    "nlms": ("vest", 2000, 1, "heart,noise", 5),
    "wiener": ("vest", 2000, 3, "heart,noise", 5),
    "subband": ("vest", 2000, 3, "heart,noise", 5),
    "ecg": ("vest", 2000, 6, "ecg", 3),
    "sounds": ("chest", 4000, 3.1, "heart", 1),
    "screening": ("chest", 2000, 5.5, "heart", 1),
    "screening-cnn": ("chest", 2000, 5.5, "heart", 1),
}


@pytest.fixture
def identical_if_it_fits(device, assert_identical):
    """A board may have too little heap for more than `track` on one channel. A simulated one has enough."""

    def check(sound, **arguments):
        try:
            return assert_identical(sound, **arguments)
        except OutOfHeap as error:
            if not device.name.startswith("sim:"):
                pytest.skip(str(error))
            raise

    return check


@pytest.mark.parametrize("name", SIGNALS)
def test_extreme_input(assert_identical, name):
    result = assert_identical(SIGNALS[name](), rate=1000)
    assert (result.events >= 1, result.values > 2000) == (True, True)


@pytest.mark.parametrize("profile", ["chest", "belt", "neck", "earbud"])
def test_each_profile_gives_the_wearers_rate(assert_identical, identical_if_it_fits, profile):
    wearer = phonokit.simulate_wearer(11, 150, profile=profile, channels=1 + (profile == "earbud"), snr_db=3)
    rates, check = [], assert_identical if profile == "chest" else identical_if_it_fits
    check(wearer.sound, rate=wearer.rate, profile=profile, on_rate=rates.append)
    assert [window.bpm for window in rates] == [pytest.approx(wearer.bpm(0, 10), abs=2)]


@pytest.mark.parametrize("rate", SENSOR_RATES_HZ[1:])
def test_two_ears_at_each_sensor_rate(identical_if_it_fits, rate):
    sound = phonokit.simulate_wearer(1.3, profile="earbud", rate=rate, channels=2).sound[:10_000]
    assert identical_if_it_fits(sound, rate=rate, profile="earbud").values > 10_000


@pytest.mark.parametrize("method", METHODS)
def test_each_other_method(device, identical_if_it_fits, method):
    profile, rate, seconds, roles, fewest = METHODS[method]
    sound = phonokit.simulate_wearer(seconds, 70, profile=profile, rate=rate, channels=roles.count(",") + 1).sound
    if roles == "ecg":
        sound = np.exp(-(((np.arange(len(sound)) % 1700 - 500) / 20) ** 2))
    arguments = {"rate": rate, "profile": profile, "method": method, "channels": roles}
    if method in methods.LINUX_ONLY and device.about["family"] != "linux":
        with pytest.raises(phonokit.DeviceError, match="Linux boards only"):
            phonokit.verify(sound, device, **arguments)
    else:
        assert identical_if_it_fits(sound, **arguments).events >= fewest


def test_it_carries_on_after_a_replay_that_was_broken_off(device, assert_identical):
    class Stop(Exception):
        pass

    def stop(window):
        raise Stop

    with pytest.raises(Stop):
        phonokit.verify(phonokit.simulate_wearer(20).sound, device, rate=1000, on_rate=stop)
    assert assert_identical(np.arange(900) % 200, rate=1000).values > 2000
