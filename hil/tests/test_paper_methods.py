"""The published methods on both devices. One board runs them all in turn, as a user's would."""

import numpy as np
import pytest

import phonokit
from phonokit_hil.extremes import SIGNALS

pytestmark = pytest.mark.full

SITES = {"wavelet": "belt", "cwt": "neck", "spectral": "earbud", "envelope": "earbud"}
# What counts as running on microcontrollers.
HEAP_LIMIT = 192 * 1024
INSTRUCTION_LIMIT = 60_000_000


def test_each_is_identical_and_within_the_limits(device):
    assert phonokit.verify(np.zeros(500), device, rate=1000).identical  # It has run another method before.
    for method, profile in [*SITES.items()][::-1]:
        wearer = phonokit.simulate_wearer(10.4, 70, profile=profile, channels=1 + (profile == "earbud"), snr_db=6)
        rates = []
        result = phonokit.verify(
            wearer.sound, device, rate=wearer.rate, profile=profile, method=method, on_rate=rates.append
        )
        assert result.identical, (method, result.mismatch)
        assert [window.bpm for window in rates] == [pytest.approx(wearer.bpm(), rel=0.05)]
        if device.name == "sim:cortex-m4":
            assert 1_000_000 < result.instructions_per_s <= INSTRUCTION_LIMIT
            assert 50_000 < result.heap_bytes < HEAP_LIMIT


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("method", [*SITES, "unet"])
def test_extreme_input_is_identical_on_linux(linux, method, name):
    chosen = {"clip_hop_s": 2} if method == "unet" else {}
    result = phonokit.verify(SIGNALS[name]()[:7500], linux, rate=1000, method=method, settings=chosen)
    assert result.identical, result.mismatch
    assert result.events >= 1


@pytest.mark.parametrize("method", SITES)
def test_a_longer_run_with_other_settings_at_another_rate_is_identical_on_linux(linux, method):
    chosen = {"wavelet": {"window_s": 6, "level": 7}, "cwt": {"window_s": 10}}.get(method, {"window_s": 12, "hop_s": 3})
    wearer = phonokit.simulate_wearer(70, lambda s: 60 + s / 3, profile=SITES[method], rate=8000, channels=2, snr_db=3)
    result = phonokit.verify(wearer.sound, linux, rate=8000, method=method, settings=chosen)
    assert result.identical, result.mismatch
    assert result.events >= 20


@pytest.mark.parametrize(("method", "name"), [("wavelet", "belt"), ("cwt", "neck"), ("spectral", "ear-walk")])
def test_bench_recordings_are_identical_on_linux(linux, data, method, name):
    for path in sorted((data / "bench" / name).glob("*.flac"))[::4]:
        result = phonokit.verify(path, linux, profile=SITES[method], method=method)
        assert result.identical, result.mismatch
