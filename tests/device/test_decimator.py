"""The filter with which a board sends less sound."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from paced_board import decimated

from phonokit.wearing.sound_line import decimation_request
from phonokit_core.errors import PhonokitError
from phonokit_device.app.commands.decimator import Decimator

FACTORS = (2, 4, 8, 10, 16)


@given(st.sampled_from(FACTORS), st.integers(1, 3), st.integers(0, 1 << 40), st.lists(st.integers(1, 200), min_size=1))
def test_blocks_of_any_size_give_the_plain_convolution(factor, channels, first, sizes):
    sound = np.random.default_rng(first).choice([-32768, -5, 900, 32767], (sum(sizes), channels)).astype("<i2")
    sound = sound.repeat(1 + first % 2 * 40, 0)[: sum(sizes)]  # Long plateaus overshoot, and must saturate.
    decimator, at, kept = Decimator(decimation_request(factor)), 0, b""
    for size in sizes:
        sample, out = decimator.push(7, first + at, sound[at : at + size].tobytes(), channels)
        assert sample == first + -first % factor + factor * len(kept) // (2 * channels)
        at, kept = at + size, kept + out
    assert kept == decimated(sound, factor, -first % factor).tobytes()


@pytest.mark.parametrize(("run", "sample"), [(1, 900), (2, 400)], ids=["gap", "new run"])
def test_sound_from_before_a_break_does_not_leak_past_it(run, sample):
    decimator = Decimator(decimation_request(8))
    decimator.push(1, 0, np.full(400, 20_000, "<i2").tobytes(), 1)
    assert set(np.frombuffer(decimator.push(run, sample, np.full(400, -300, "<i2").tobytes(), 1)[1], "<i2")) == {-300}


@pytest.mark.parametrize("factor", FACTORS)
def test_the_filter_keeps_the_hearts_band_clean_and_fits_an_esp32s_input(factor):
    request = decimation_request(factor)
    half = np.frombuffer(request[1:], "<i2")
    taps = np.concatenate([half, half[::-1]]).astype(int)
    gains_db = 20 * np.log10(np.abs(np.fft.rfft(taps, 1000 * factor)) / 32768 + 1e-9)  # The lower rate is bin 1000.
    assert np.abs(gains_db[:251]).max() < 0.05
    assert gains_db[750:].max() < -55
    assert np.abs(taps).sum() < 1 << 16
    assert 14 + 9 + len(request) < 260


@pytest.mark.parametrize("request_", [b"\x08", b"\x08\x01", b"\x00\x00\x40", b"\x08\x00\x40\x00"])
def test_a_malformed_request_is_refused(request_):
    with pytest.raises(PhonokitError, match="malformed"):
        Decimator(request_)
