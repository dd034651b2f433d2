"""What the body does to a heart sound on its way to the sensor."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from phonokit_core.track import RATE_HZ
from phonokit_models.augment.shaping import (
    add_at,
    band_gain,
    decibels,
    filtered,
    frequencies,
    ripple_gain,
    unit,
    wander,
)
from phonokit_reference.filters import Floats


def tissue(rng: Generator, count: int, low_hz: float, high_hz: float) -> Floats:
    """A band-pass with a random slope and random resonances, as the gain for `shaping.filtered`."""
    return band_gain(count, low_hz, high_hz, rng.uniform(1.5, 6)) * ripple_gain(rng, count, rng.uniform(0, 4))


def another_body(rng: Generator, sound: Floats, s1_s: Floats) -> Floats:
    """The same beats as a different person might give them: S1 louder or softer, other resonances, another phase."""
    if len(s1_s) > 2:
        sound = sound * 10 ** (np.minimum(_near_s1(len(sound), s1_s, 0.6, 0.4), 1) * rng.normal(0, 3) / 20)
    return _recoloured(rng, sound, 2)


def another_heart(rng: Generator, sound: Floats, s1_s: Floats) -> Floats:
    """A larger change: S1 and the rest each get resonances and a phase of their own."""
    first = sound * np.minimum(1.4 * _near_s1(len(sound), s1_s, 0.7, 0.5), 1) if len(s1_s) > 2 else 0 * sound
    return _recoloured(rng, first, 2.5) * 10 ** (rng.normal(0, 2.5) / 20) + _recoloured(rng, sound - first, 2.5)


def alike(rng: Generator, sound: Floats, s1_s: Floats, systole_s: float) -> Floats:
    """The same beats with an S2 that is about as loud as S1, and often of nearly the same shape."""
    count = len(sound)
    first = sound * np.minimum(2 * _near_s1(count, s1_s, 0.6, 0.4), 1)
    second = unit(sound - first)
    if rng.random() < 0.5:
        copy = _recoloured(rng, np.roll(first, round(systole_s * RATE_HZ)), rng.uniform(0, 3))
        second = unit(unit(copy) * np.exp(0.2 * wander(rng, count, 0.5)) + decibels(rng, -20, 0) * second)
    return np.asarray(unit(first) + 10 ** (rng.normal(-1, 2.5) / 20) * second)


def _near_s1(count: int, s1_s: Floats, share: float, longest_s: float) -> Floats:
    """A Hann window on each S1, as long as this share of the cycle."""
    near, window = np.zeros(count), np.hanning(int(min(longest_s, share * np.median(np.diff(s1_s))) * RATE_HZ))
    for time_s in s1_s:
        add_at(near, int(time_s * RATE_HZ) - len(window) // 2, window)
    return near


def _recoloured(rng: Generator, sound: Floats, spread_db: float) -> Floats:
    count, octaves = len(sound), np.arange(1, 10, 0.5)
    phase = np.interp(np.log2(frequencies(count)), octaves, rng.normal(0, rng.uniform(0, 0.7), len(octaves)))
    phase = (phase + rng.uniform(0, 2 * np.pi)).astype(np.float32)
    response = ripple_gain(rng, count, spread_db) * (np.cos(phase) + 1j * np.sin(phase))
    return np.asarray(fft.irfft(fft.rfft(sound) * response, count))


def pulse_wave(rng: Generator, count: int, s1_s: Floats) -> Floats:
    """The arterial pulse as a sealed microphone hears it, at 0.5-15 Hz: an upstroke after S1, then a dicrotic wave."""
    time_s = np.arange(RATE_HZ) / RATE_HZ
    rise_s = rng.uniform(0.025, 0.07)
    shape = (time_s / rise_s) ** 2 * np.exp(-time_s / rise_s)
    shape += rng.uniform(0, 0.2) * np.exp(-(((time_s - rng.uniform(0.28, 0.4)) / rng.uniform(0.04, 0.08)) ** 2))
    wave, transit_s = np.zeros(count), rng.uniform(0.01, 0.12)
    for beat_s in s1_s:
        add_at(wave, int((beat_s + transit_s) * RATE_HZ), shape * rng.normal(1, 0.08))
    return unit(filtered(wave, band_gain(count, rng.uniform(0.5, 4), 15, 2)))


def gate(rng: Generator, sound: Floats, sounds_s: Floats) -> Floats:
    """Fade out all but the heart sounds themselves, as a noise gate or a very quiet body does."""
    mask = np.zeros(len(sound))
    window = np.hanning(int(rng.uniform(0.06, 0.2) * RATE_HZ))
    for time_s in sounds_s:
        add_at(mask, int(time_s * RATE_HZ) - len(window) // 2, window)
    return sound * np.minimum(mask, 1)
