import numpy as np
import pytest

from phonokit_reference import filters, kernels
from phonokit_reference.floating import features as floating
from phonokit_reference.kernels.spectrum import log2_q8
from phonokit_reference.profiles import SENSOR_RATES_HZ
from phonokit_reference.tables import resampler_spec
from phonokit_reference.track_plan import bands_spec


def resampled(samples, rate):
    return kernels.Resampler(resampler_spec(filters.resampler(rate), rate)).push(np.rint(samples).astype(np.int64))


@pytest.mark.parametrize("rate", SENSOR_RATES_HZ[1:])
def test_the_resampler_keeps_the_hearts_band_and_stops_what_would_fold_onto_it(rate):
    def tone(hz, time_s):
        return 30_000 * np.sin(2 * np.pi * hz * time_s)

    time_s, out_s = np.arange(rate) / rate, (np.arange(1000) - filters.resampler(rate).delay_ms) / 1000
    assert np.abs(resampled(tone(10, time_s), rate) - tone(10, out_s))[20:].max() < 30_000 * 0.03
    assert resampled(tone(240, time_s), rate)[100:].std() == pytest.approx(30_000 / np.sqrt(2), rel=0.02)
    for hz in (760, 970):
        assert resampled(tone(hz, time_s), rate)[100:].std() < 30_000 / np.sqrt(2) * 10 ** (-50 / 20)
    for offset in (-32768, 32767):
        assert (resampled(np.full(rate, offset), rate) == offset).all()


def test_no_filter_can_overflow_32_bits():
    for lowpass in [filters.decimator(), *map(filters.resampler, SENSOR_RATES_HZ[1:])]:
        assert np.abs(lowpass.phases_q15()).sum(axis=1).max() * 32768 + (1 << 14) < 1 << 31
        assert lowpass.phases_q15().shape[1] % filters.TAP_GROUP == 0
    for band in filters.BANK:
        assert (np.abs(band.taps_q15()).sum(axis=1).max() * 32768 >> 6) * 71 < 1 << 31
        assert band.taps_q15().shape[1] % filters.TAP_GROUP == 0
        assert not band.taps_q15().sum(axis=1).any()


def test_the_logarithm_is_as_close_as_it_says():
    values = np.unique(np.geomspace(1, 2**30, 20_000).astype(np.int64))
    assert np.abs(log2_q8(values) / 256 - np.log2(values)).max() < 0.02


def test_fixed_point_levels_follow_floating_point():
    sound = np.random.default_rng(0).normal(0, 4000, 4000).astype(np.int64)
    low = kernels.Resampler(resampler_spec(filters.decimator(), 1000)).push(sound)
    fixed = kernels.Bands(bands_spec()).push(sound, low).reshape(-1, 8) / 256 - 9
    assert np.quantile(np.abs(fixed - floating.band_levels(sound.astype(float)))[10:], 0.99) < 0.04
