"""The U-Net's way in and out, in floating point: band-pass, log-mel spectrogram, Griffin-Lim."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ
from phonokit_reference.filters import Floats
from phonokit_reference.papers import mel

_MARGIN = mel.FRAME_SAMPLES // 2
_TO_AMPLITUDE = 2 / mel.hann().sum()


@cache
def _band_pass(low_hz: float, high_hz: float, order: int) -> Floats:
    return np.asarray(signal.butter(order, (low_hz, high_hz), "bandpass", fs=EAR_RATE_HZ, output="sos"))


def band_pass(clips: Floats, low_hz: float, high_hz: float, order: int) -> Floats:
    """Along the last axis, without the mean, from a filter at rest."""
    return np.asarray(signal.sosfilt(_band_pass(low_hz, high_hz, order), clips - clips.mean(axis=-1, keepdims=True)))


def log_mel(clips: Floats, scale: mel.Scale) -> Floats:
    """(..., sample) to (..., frame, band)."""
    return scale.pixels(np.abs(_stft(clips) * _TO_AMPLITUDE) ** 2 @ mel.mel_bands().T)


def griffin_lim(image: Floats, rounds: int) -> Floats:
    """A clip with the ECG image's magnitudes. It starts from a fixed phase, so it is repeatable."""
    magnitudes = mel.ECG.amplitudes(image) @ mel.mel_inverse() / _TO_AMPLITUDE
    to_start = np.exp(-2j * np.pi * np.arange(mel.TOP_BIN + 1) * _MARGIN / mel.FFT_SIZE)
    clip = _inverse_stft(magnitudes * mel.first_phase() * to_start)
    for _ in range(rounds):
        clip = _inverse_stft(magnitudes * np.exp(1j * np.angle(_stft(clip))))
    return clip


def _stft(clips: Floats) -> NDArray[np.complex128]:
    padded = np.zeros((*clips.shape[:-1], mel.PADDED_SAMPLES))
    padded[..., _MARGIN : _MARGIN + CLIP_SAMPLES] = clips
    frames = np.lib.stride_tricks.sliding_window_view(padded, mel.FRAME_SAMPLES, axis=-1)[..., :: mel.FRAME_HOP, :]
    return np.asarray(fft.rfft(frames * mel.hann(), mel.FFT_SIZE)[..., : mel.TOP_BIN + 1])


def _inverse_stft(spectra: NDArray[np.complex128]) -> Floats:
    frames = fft.irfft(spectra, mel.FFT_SIZE)[:, : mel.FRAME_SAMPLES] * mel.hann()
    return mel.overlap_added(frames) / mel.overlap_added(np.tile(mel.hann() ** 2, (mel.FRAMES, 1)))
