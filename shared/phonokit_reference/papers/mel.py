"""The image that the U-Net sees: its geometry and scale. A model is trained for these, so they are not settings."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ
from phonokit_reference.filters import Floats

FRAME_SAMPLES, FRAME_HOP, FFT_SIZE = 256, 32, 1024
FRAMES = MELS = 64
IMAGE_SHAPE = (FRAMES, MELS, 2)  # One map for each ear.
TOP_BIN = 64  # The mel bands end at 62.5 Hz, just past the band-pass, so that every one of them holds signal.
# Frames are centred on samples 0, 32 ... 2016. The last lies past the clip, which is padded with zeros.
PADDED_SAMPLES = (FRAMES - 1) * FRAME_HOP + FRAME_SAMPLES
_CHORD_TURNS = (0.64, 0.27, 0.04, 0.02, 0.81, 0.91)  # Arbitrary, so that the chord has no pulse of its own.


@dataclass(frozen=True)
class Scale:
    """A pixel is log2(amplitude / `floor`) / `octaves`, from 0 to 1. The floor's power is added to the band's first."""

    floor: float
    octaves: int

    def pixels(self, power: Floats) -> Floats:
        return np.minimum(np.log2(1 + power / self.floor**2) / (2 * self.octaves), 1)

    def amplitudes(self, pixels: np.ndarray) -> Floats:
        return np.asarray(self.floor * np.sqrt(4 ** (self.octaves * np.clip(pixels, 0, 1)) - 1))


SOUND = Scale(2, 13)  # Amplitudes are those of a sine, in int16 steps.
ECG = Scale(160, 4)
QRS_HEIGHT = 8000  # An ECG's median QRS peak is scaled to this.


def hann() -> Floats:
    return np.hanning(FRAME_SAMPLES + 1)[:-1]


@cache
def first_phase() -> NDArray[np.complex128]:
    """Where Griffin-Lim starts, (frame, bin), from each frame's centre: the phase of a fixed chord of 10, 20 ... 60 Hz.

    The chord repeats every 0.1 s, so overlapping clips start alike and do not cancel when they are averaged. From zero
    phase they would, and the rounds would also blow up the slightest change in the image.
    """
    offsets = np.arange(FRAME_SAMPLES) - FRAME_SAMPLES // 2
    time_s = (np.arange(FRAMES)[:, None] * FRAME_HOP + offsets) / EAR_RATE_HZ
    chord = np.cos(2 * np.pi * (10 * np.arange(1, 7) * time_s[..., None] + _CHORD_TURNS)).sum(axis=-1)
    return np.asarray(np.exp(1j * np.angle(chord @ basis())))


def basis() -> NDArray[np.complex128]:
    """(Sample of a frame, bin): the window times each bin's tone, whose phase is zero at the frame's centre."""
    angles = np.outer(np.arange(FRAME_SAMPLES) - FRAME_SAMPLES // 2, np.arange(TOP_BIN + 1))
    return np.asarray(hann()[:, None] * np.exp(-2j * np.pi * angles / FFT_SIZE))


def overlap_added(frames: Floats) -> Floats:
    """For each sample of the clip, the sum of the frames that hold it."""
    places = np.arange(FRAMES)[:, None] * FRAME_HOP + np.arange(FRAME_SAMPLES)
    return np.asarray(np.bincount(places.ravel(), frames.ravel())[FRAME_SAMPLES // 2 :][:CLIP_SAMPLES])


@cache
def mel_bands() -> Floats:
    """Triangles, (band, FFT bin), evenly spaced on the mel scale. Each sums to 1."""
    mels = np.log1p(np.arange(TOP_BIN + 1) * EAR_RATE_HZ / FFT_SIZE / 700)
    centres, spacing = np.linspace(0, mels[-1], MELS + 2, retstep=True)
    weights = np.maximum(0, 1 - np.abs(mels - centres[1:-1, None]) / spacing)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@cache
def mel_inverse() -> Floats:
    """(Band, FFT bin): each bin is interpolated between the bands that cover it. The two outermost get nothing."""
    bands = np.round(mel_bands(), 9)
    return np.asarray(bands / np.maximum(bands.sum(axis=0), 1e-9))
