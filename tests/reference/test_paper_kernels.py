"""The integer kernels and filter designs against PyWavelets, SciPy and the textbook."""

import math

import numpy as np
import pytest
import pywt
from hypothesis import given, strategies as st
from kernel_cases import values
from paper_cases import unit_spectrogram
from scipy import signal

from phonokit_core.integers import natural_log_q16, square_root
from phonokit_reference import filters, kernels
from phonokit_reference.floating import spectrograms
from phonokit_reference.kernels.signals import details
from phonokit_reference.papers import design, mel, plans
from phonokit_reference.papers.settings import CwtSettings
from phonokit_reference.profiles import SENSOR_RATES_HZ
from phonokit_reference.tables import array, resampler_spec


def noise(count, deviation=1024):
    return np.rint(np.random.default_rng(0).normal(0, deviation, count)).astype(np.int64)


@pytest.mark.parametrize("name", ["coif4", "haar", "db3", "db6", "sym8", "db16"])
def test_the_integer_wavelet_transform_is_that_of_pywavelets(name):
    sound, transform = noise(40_000), kernels.Transform(plans.transform_spec(name, 5))
    approximation, *wanted = pywt.wavedec(sound.astype(float), name, "periodization", 5)
    found = transform.forward(sound.copy())
    for level, coefficients in enumerate(reversed(wanted), 1):
        assert details(found, level) == pytest.approx(coefficients / 2 ** (level / 2), abs=3)
    assert found[::32] == pytest.approx(approximation / 2**2.5, abs=3)

    transform.shrink(found, 2, 300)
    wanted[-2] = pywt.threshold(wanted[-2], 2 * 300, "soft")
    error = transform.inverse(found) - pywt.waverec([approximation, *wanted], name, "periodization")
    assert error.std() < 1.5  # Of a signal whose deviation is 1024.


def test_every_wavelet_that_may_be_chosen_fits_32_bits():
    for name in pywt.wavelist(kind="discrete"):
        if (wavelet := pywt.Wavelet(name)).orthogonal and wavelet.dec_len <= 32:
            spec = plans.transform_spec(name, 1)
            for part in ("analysis", "synthesis"):
                assert np.abs(array(spec[part]["taps"]).reshape(2, -1)).sum(axis=1).max() < 1 << 16, name


@pytest.mark.parametrize(
    ("order", "cutoff_hz", "rate_hz"), [(5, 200, 4000), (8, 100, 2205), (4, 50, 1000), (8, 800, 4000), (1, 50, 4000)]
)
def test_a_butterworth_filter_as_taps_is_scipys(order, cutoff_hz, rate_hz):
    lowpass, sound = design.butterworth(order, cutoff_hz, rate_hz, 1), np.append(0, noise(rate_hz - 1, 8000))
    wanted = signal.sosfilt(signal.butter(order, cutoff_hz, fs=rate_hz, output="sos"), sound)
    assert kernels.Resampler(resampler_spec(lowpass, rate_hz)).push(sound) == pytest.approx(wanted, abs=6)
    assert np.abs(lowpass.phases_q15()).sum() * 32768 + (1 << 14) < 1 << 31


@pytest.mark.parametrize(("rate_hz", "to_hz"), [(a, b) for a in SENSOR_RATES_HZ for b in (2205, 4000) if a != b])
def test_every_sensor_reaches_each_papers_rate(rate_hz, to_hz):
    lowpass = filters.resampler(rate_hz, to_hz)
    sound = np.rint(30_000 * np.sin(2 * np.pi * 20 * np.arange(rate_hz) / rate_hz)).astype(np.int64)
    wanted = 30_000 * np.sin(2 * np.pi * 20 * (np.arange(to_hz) / to_hz - lowpass.delay_ms / 1000))
    found = kernels.Resampler(resampler_spec(lowpass, rate_hz)).push(sound)
    assert found[50:] == pytest.approx(wanted[50:], abs=1600)
    assert np.abs(lowpass.phases_q15()).sum(axis=1).max() * 32768 + (1 << 14) < 1 << 31


def test_the_meyer_wavelet_is_orthonormal_and_is_the_discrete_one_of_pywavelets():
    units = np.arange(-20, 20, 1 / 16)
    wavelet = design.meyer(units)
    assert [wavelet @ np.roll(wavelet, 16 * shift) / 16 for shift in range(4)] == pytest.approx([1, 0, 0, 0], abs=1e-4)
    _, theirs, at = pywt.Wavelet("dmey").wavefun(6)
    peak = np.abs(theirs).argmax()
    assert design.meyer(at - at[peak]) == pytest.approx(theirs * np.sign(theirs[peak]), abs=0.06)


def test_the_fifteen_meyer_filters_are_centred_from_8_9_to_23_hz():
    bank = design.meyer_bank(CwtSettings(), 220.5)
    peaks_hz = [np.abs(np.fft.rfft(taps, 4410)).argmax() / 20 for taps in bank]
    assert peaks_hz == pytest.approx(np.linspace(8.9, 23, 15), rel=0.06)
    for settings in (CwtSettings(), CwtSettings(low_hz=5, high_hz=50), CwtSettings(low_hz=50, high_hz=50)):
        assert max(np.abs(taps).sum() for taps in design.meyer_bank(settings, 220.5)) < 1.99


def test_the_envelope_and_its_spectrum_are_scipys():
    sound, fourier = noise(2048), kernels.Fourier(plans.fourier_spec(2048))
    envelope = fourier.envelope(sound.copy())
    assert envelope == pytest.approx(np.abs(signal.hilbert(sound)), abs=4)
    sums = envelope[:2000].reshape(-1, 8).sum(axis=1)
    wanted = np.abs(np.fft.rfft(sums - sums.mean(), 2048))[:300] / 256
    assert fourier.spectrum(envelope[:2000], 300) == pytest.approx(wanted, abs=4)


@given(values(200, -5, 30_000), st.integers(0, 20_000), st.integers(1, 60))
def test_peaks_are_scipys(samples, height, distance):
    # SciPy does not say which of two equal peaks wins, so each flat stretch gets a height of its own.
    samples = 256 * samples + np.cumsum(np.diff(samples, prepend=0) != 0)
    wanted = signal.find_peaks(samples, height=256 * height, distance=distance)[0]
    assert kernels.PeakFinder().find(samples, 256 * height, distance) == wanted.tolist()


@given(st.integers(0, 2**90), st.integers(1, 200_000))
def test_integer_roots_and_logarithms(square, number):
    assert square_root(square) == math.isqrt(square)
    assert natural_log_q16(number) / 65536 == pytest.approx(math.log(number), abs=2**-13)


def test_the_log_mel_spectrogram_and_griffin_lim_follow_floating_point_and_find_the_beats_again():
    spec, beats = unit_spectrogram(8), [400, 1100, 1700]
    ecg = spectrograms.band_pass(60_000 * signal.unit_impulse(2000, beats[0]), 10, 50, 4)
    ecg = sum(np.roll(ecg, beat - beats[0]) for beat in beats) + noise(2000, 30)
    pixels = kernels.LogMel(spec).push(np.rint(64 * ecg).astype(np.int64)) + 128
    assert pixels == pytest.approx(255 * spectrograms.log_mel(ecg, mel.SOUND).ravel(), abs=0.7)

    image = np.rint(255 * spectrograms.log_mel(ecg, mel.ECG))
    floating = spectrograms.griffin_lim(image / 255, 8)
    fixed = kernels.GriffinLim(spec).push(image.astype(np.int64).ravel() - 128)
    assert np.std(fixed - floating) < 0.01 * floating.std()
    envelope = np.abs(signal.hilbert(floating))
    assert signal.find_peaks(envelope, envelope.max() / 2, distance=300)[0] == pytest.approx(np.add(beats, 30), abs=30)
    assert floating.std() == pytest.approx(ecg.std(), rel=0.2)


def test_every_mel_band_holds_some_bins():
    assert mel.mel_bands().shape == (64, 65)
    assert mel.mel_bands().sum(axis=1) == pytest.approx(1)
