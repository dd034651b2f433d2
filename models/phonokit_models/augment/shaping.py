"""Small signal tools that the augmentations share."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy import fft

from phonokit_core.track import RATE_HZ
from phonokit_reference.filters import Floats


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def decibels(rng: Generator, low: float, high: float) -> float:
    """An amplitude factor, uniform in decibels."""
    return float(10 ** (rng.uniform(low, high) / 20))


def unit(sound: Floats) -> Floats:
    """Scaled to an RMS of 1."""
    return np.asarray(sound / (np.sqrt(np.mean(sound**2)) + 1e-12))


@lru_cache(4)
def frequencies(count: int) -> Floats:
    """In single precision, in which NumPy's powers and logarithms are several times faster."""
    return np.asarray(np.maximum(fft.rfftfreq(count, 1 / RATE_HZ), 0.05), np.float32)


def band_gain(count: int, low_hz: float, high_hz: float, order: float) -> Floats:
    """A Butterworth band-pass magnitude, at the frequencies of a `count`-point real FFT."""
    hz = frequencies(count)
    below, above = (np.exp(float(order) * np.log(ratio)) for ratio in (float(low_hz) / hz, hz / float(high_hz)))
    return np.asarray(1 / (np.hypot(1, below) * np.hypot(1, above)))


def ripple_gain(rng: Generator, count: int, spread_db: float) -> Floats:
    """A smooth random response, with one knot an octave."""
    octaves = np.log2(frequencies(count))
    knots = rng.normal(0, spread_db, 9) * np.log(10) / 20
    return np.asarray(np.exp(np.interp(octaves, np.arange(1, 10), knots), dtype=np.float32))


def filtered(sound: Floats, gain: Floats) -> Floats:
    """Zero-phase filtering, so that labels stay where they are."""
    return np.asarray(fft.irfft(fft.rfft(sound) * gain, len(sound)))


def coloured(rng: Generator, count: int, gain: Floats) -> Floats:
    """Gaussian noise with the given magnitude spectrum and an RMS of 1."""
    spectrum = rng.standard_normal(2 * len(gain)).view(np.complex128)
    return unit(fft.irfft(spectrum * gain, count))


def wander(rng: Generator, count: int, period_s: float) -> Floats:
    """A random line through unit-variance knots `period_s` apart."""
    knots = int(count / RATE_HZ / period_s) + 3
    return np.interp(np.arange(count) / RATE_HZ / period_s + rng.random(), np.arange(knots), rng.normal(size=knots))


def add_at(sound: Floats, start: int, piece: Floats) -> None:
    """Add `piece` in place. What falls outside is dropped."""
    low, high = max(start, 0), min(start + len(piece), len(sound))
    if high > low:
        sound[low:high] += piece[low - start : high - start]


def ring(hz: float, decay_s: float, attack_s: float = 0) -> Floats:
    """A struck resonator."""
    time_s = np.arange(int(8 * decay_s * RATE_HZ) + 4, dtype=np.float32) / RATE_HZ
    onset = 1 - np.exp(-time_s / float(attack_s)) if attack_s else 1.0
    return np.asarray(np.sin(float(2 * np.pi * hz) * time_s) * np.exp(-time_s / float(decay_s)) * onset, float)


def voice(pitch_hz: Floats, rolloff: float = 0.5) -> Floats:
    """The harmonics of a moving pitch that lie below the Nyquist frequency."""
    phase = (2 * np.pi * (np.cumsum(pitch_hz) / RATE_HZ % 1)).astype(np.float32)
    harmonics = range(1, max(2, int(RATE_HZ / 2 / np.mean(pitch_hz)) + 1))
    return unit(np.sum([np.cos(k * phase) * k**-rolloff for k in harmonics], axis=0, dtype=np.float64))


def plateau(count: int, edge: int) -> Floats:
    """Ones, with sine-shaped edges. Two that overlap by `edge` keep the power of unrelated sounds."""
    distance = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(distance / edge, 1)))
