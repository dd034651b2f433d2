"""What the classifiers hear: other recorders, and synthetic murmurs, extra sounds, premature beats and artefacts.

Most of this works on band levels, which are log2 of an amplitude for each 10 ms frame.
"""

from collections.abc import Sequence

import numpy as np
import soxr
from numpy.random import Generator

from phonokit_core.classifiers import BANDS, FRAME_MS, HEART_BANDS, RATE_HZ
from phonokit_core.classifiers.traits import EARLY_DIASTOLE, EARLY_SYSTOLE, LATE_DIASTOLE, LATE_SYSTOLE, S2
from phonokit_core.events import Beat
from phonokit_models.augment import impostors, noises
from phonokit_reference.filters import Floats
from phonokit_reference.floating.traits import cycle_phases

_BAND = np.arange(BANDS)
_ARTEFACTS = (noises.hiss, noises.drone, noises.speech, impostors.music, noises.hum, noises.breath, noises.movement)


def other_recorder(rng: Generator, levels: Floats) -> Floats:
    """With more noise at times, and a response that is bent by about 1.5 dB at the outer bands."""
    if rng.random() < 0.4:
        noise = np.percentile(levels, 20, axis=0) + rng.uniform(-1, 1) + rng.normal(0, 0.15) * (_BAND - 4)
        levels = _add_levels(levels, noise + rng.normal(0, 0.6, levels.shape))
    return np.asarray(levels + 0.25 * (rng.normal() * (_BAND - 4) / 4 + rng.normal() * (_BAND - 4) ** 2 / 32))


def with_murmur(rng: Generator, levels: Floats, beats: Sequence[Beat]) -> Floats:
    first, last = (EARLY_SYSTOLE, LATE_SYSTOLE) if rng.random() < 0.85 else (EARLY_DIASTOLE, LATE_DIASTOLE)
    phases, crest, width = cycle_phases(beats), rng.uniform(0.3, 0.7), rng.uniform(0.25, 0.8)
    along = (_times(levels) - phases[:, first, 0]) / np.maximum(1, phases[:, last, 1] - phases[:, first, 0])
    envelope = np.exp(-(((along - crest) / width) ** 2)) * (np.abs(along - 0.5) < 0.6)
    pitch, loudest = rng.uniform(2, 5.5), np.percentile(levels[:, :HEART_BANDS], 95, axis=0).max()
    spectrum = loudest - rng.uniform(1.3, 3) - pitch / 4 - ((_BAND - pitch) / rng.uniform(1.5, 3)) ** 2
    return _add_levels(levels, _log(envelope) + spectrum + rng.normal(0, 0.5, levels.shape))


def with_extra_sound(rng: Generator, levels: Floats, beats: Sequence[Beat]) -> Floats:
    """An S3 after each S2, or an S4 before each S1."""
    phases = cycle_phases(beats)
    s3_ms, s4_ms = phases[:, S2, 0] + rng.uniform(135, 215), phases[:, LATE_DIASTOLE, 1] - rng.uniform(40, 100)
    envelope = np.exp(-(((_times(levels) - (s3_ms if rng.random() < 0.5 else s4_ms)) / rng.uniform(18, 28)) ** 2))
    spectrum = np.percentile(levels, 95, axis=0) - rng.uniform(0, 1.3) - rng.uniform(0, 0.4) * _BAND
    return _add_levels(levels, _log(envelope) + spectrum)


def with_premature_beats(rng: Generator, sound: Floats, beats: Sequence[Beat]) -> Floats | None:
    """In 4 kHz sound, a piece of one diastole is moved into the next. None if no cycle has room for that."""
    per_ms, phases, changed = RATE_HZ // 1000, cycle_phases(beats), sound.copy()
    chosen, step = [], int(rng.integers(3, 12))
    for index in range(int(rng.integers(1, max(2, min(step, len(phases) - 1)))), len(phases) - 1, step):
        own, following = phases[index : index + 2]
        period_ms = following[0, 0] - own[0, 0]
        early_ms = min(round(rng.uniform(0.22, 0.4) * period_ms), own[LATE_DIASTOLE, 1] - own[EARLY_DIASTOLE, 0])
        if early_ms >= 0.2 * period_ms and following[0, 0] - own[LATE_DIASTOLE, 1] < 100:
            moved = slice(per_ms * (own[LATE_DIASTOLE, 1] - early_ms), per_ms * following[LATE_DIASTOLE, 0])
            changed[moved] = _swapped(sound[moved], per_ms * early_ms)
            chosen.append(index)
    return changed if chosen else None


def artefact(rng: Generator, seconds: float) -> Floats:
    """4 kHz sound with no heart. Played as it was made, a noise is two octaves higher."""
    count = round(seconds * RATE_HZ)
    noise = _ARTEFACTS[rng.integers(len(_ARTEFACTS))](rng, count)
    noise = noise if rng.random() < 0.5 else soxr.resample(noise, 1000, RATE_HZ)[:count]
    floor = noises.hiss(rng, count)
    return np.asarray(noise / (noise.std() + 1e-9) + floor / floor.std() * 10 ** rng.uniform(-2.5, -0.5))


def _swapped(sound: Floats, count: int) -> Floats:
    """Its first `count` samples go to its end. Slow ramps level the three joints, so that none clicks."""
    first, rest = sound[:count], sound[count:]
    rest = rest + np.linspace(sound[0] - rest[0], 0, len(rest))
    return np.append(rest, first + np.linspace(rest[-1] - first[0], rest[-1] - first[-1], count))


def _times(levels: Floats) -> Floats:
    return (np.arange(len(levels))[:, None] + 0.5) * FRAME_MS


def _log(envelopes: Floats) -> Floats:
    return np.asarray(np.log2(envelopes.sum(axis=1, keepdims=True) + 1e-6))


def _add_levels(first: Floats, second: Floats) -> Floats:
    """The level of two unrelated sounds at once: their powers add."""
    return np.asarray(np.logaddexp2(2 * first, 2 * second) / 2)
