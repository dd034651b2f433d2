"""What the body does to a heart sound on its way to the sensor."""

import numpy as np
from numpy.random import Generator

from phonokit_core.track import RATE_HZ
from phonokit_models.augment.shaping import add_at, band_gain, filtered, ripple_gain, unit
from phonokit_reference.filters import Floats


def tissue(rng: Generator, count: int, low_hz: float, high_hz: float) -> Floats:
    """A band-pass with a random slope and random resonances, as the gain for `shaping.filtered`."""
    return band_gain(count, low_hz, high_hz, rng.uniform(1.5, 6)) * ripple_gain(rng, count, rng.uniform(0, 4))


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
