"""What sensors and converters do to sound."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from phonokit_core.track import RATE_HZ
from phonokit_models.augment.shaping import filtered, frequencies, log_uniform, ripple_gain
from phonokit_reference.filters import Floats


def clipping(rng: Generator, sound: Floats) -> Floats:
    """Flatten the loudest 0.2% to 20% of the samples."""
    limit = np.quantile(np.abs(sound), 1 - log_uniform(rng, 0.002, 0.2))
    return np.asarray(np.clip(sound, -limit, limit)) if limit else sound


def suppression(rng: Generator, sound: Floats) -> Floats:
    """Turn the quieter moments down further, as the noise reduction of a stethoscope or a phone does."""
    if rng.random() < 0.35:
        return np.asarray(sound * (np.abs(sound) / (sound.std() + 1e-12)).clip(0, 6) ** rng.uniform(0.3, 1.5))
    power = uniform_filter1d(sound**2, int(log_uniform(rng, 20, 100))).clip(0)
    return np.asarray(sound * power / (power + np.quantile(power[::20], rng.uniform(0.2, 0.75)) + 1e-12))


def overdrive(rng: Generator, sound: Floats) -> Floats:
    """Saturate an amplifier, which makes all loud sounds equally loud and adds harmonics. Then take the bass out."""
    limit = np.quantile(np.abs(sound[::7]), rng.uniform(0.6, 0.97)) + 1e-3 * np.abs(sound).max() + 1e-12
    driven = sound / limit + rng.normal(0, 0.3)
    driven = np.tanh(driven) if rng.random() < 0.5 else driven.clip(-1, 1)
    hz = log_uniform(rng, 15, 60)
    driven = sosfilt(butter(rng.integers(1, 3), hz, "highpass", fs=RATE_HZ, output="sos"), driven - driven[0])
    return filtered(driven, ripple_gain(rng, len(sound), 3) * frequencies(len(sound)) ** rng.uniform(0, 0.9))


def spikes(rng: Generator, sound: Floats) -> Floats:
    """A few isolated samples far outside the signal."""
    sound = sound.copy()
    at = rng.integers(len(sound), size=rng.integers(1, 6))
    sound[at] += rng.normal(0, 4 * np.abs(sound).max(), len(at))
    return sound


def dropout(rng: Generator, sound: Floats) -> tuple[Floats, slice]:
    """Lose a stretch, to zero or to its first sample. Returns the sound and the stretch."""
    length = int(log_uniform(rng, 0.05, 5) * RATE_HZ)
    start = int(rng.integers(-length // 2, len(sound) - length // 2))
    lost, sound = slice(max(start, 0), start + length), sound.copy()
    sound[lost] = sound[lost.start] * rng.integers(2)
    return sound, lost


def digitise(sound: Floats, peak: float, bits: int = 16) -> Floats:
    """Scale to `peak` int16 steps, and round as a converter of `bits` bits does."""
    step = 1 << (16 - bits)
    return np.asarray(np.rint(sound * (peak / (np.abs(sound).max() + 1e-12)) / step) * step)
