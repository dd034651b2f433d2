"""What sensors and converters do to sound."""

import numpy as np
from numpy.random import Generator

from phonokit_core.track import RATE_HZ
from phonokit_models.augment.shaping import log_uniform
from phonokit_reference.filters import Floats


def clipping(rng: Generator, sound: Floats) -> Floats:
    """Flatten the loudest 0.2% to 20% of the samples."""
    limit = np.quantile(np.abs(sound), 1 - log_uniform(rng, 0.002, 0.2))
    return np.asarray(np.clip(sound, -limit, limit)) if limit else sound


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
