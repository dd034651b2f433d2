"""Sounds that keep time, as a heart does: music, clocks, machines and animals, synthetic and recorded.

Each function returns `count` samples at 1 kHz with an RMS of 1, or silence.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from phonokit_core.track import RATE_HZ
from phonokit_models.augment import noises
from phonokit_models.augment.shaping import (
    add_at,
    band_gain,
    decibels,
    filtered,
    log_uniform,
    plateau,
    ring,
    ripple_gain,
    unit,
    voice,
    wander,
)
from phonokit_reference.filters import Floats

_STEPS = 16  # In a bar of four beats.
_LOWEST_NOTE_HZ = 32.7


def music(rng: Generator, count: int, samples: Sequence[Floats] = ()) -> Floats:
    """Drums, a bass line and a melody, each with a pattern of its own. Some drums are cut from `samples`."""
    step = 15 / rng.uniform(55, 190) * RATE_HZ
    starts = (np.arange(int(count / step) + 2 * _STEPS) - rng.uniform(0, _STEPS)) * step
    starts[1::2] += step * max(0, rng.uniform(-0.6, 0.33))  # Swing.
    looseness = max(0, rng.uniform(-10, 12))

    def play(every: int, first: int, notes: Sequence[Floats]) -> Floats:
        """A note on every few steps, with some steps of the bar changed."""
        bar = (np.arange(_STEPS) % every == first % every) ^ (rng.random(_STEPS) < max(0, rng.uniform(-0.15, 0.25)))
        accents, part = np.exp(rng.normal(0, rng.uniform(0, 0.4), _STEPS)), np.zeros(count)
        chosen, held = rng.integers(len(notes), size=len(starts)), 2 ** rng.integers(5)
        for index in np.flatnonzero(np.resize(bar, len(starts))):
            at = int(starts[index] + rng.normal(0, looseness))
            add_at(part, at, accents[index % _STEPS] * notes[chosen[index // held]])
        return unit(part)

    def line(lowest_hz: float, every: int) -> Floats:
        length, rolloff = int(step * every * rng.uniform(0.3, 1.2)), rng.uniform(0.7, 4)
        shape = plateau(length, int(rng.integers(3, 30))) * np.exp(-rng.uniform(0, 4) * np.arange(length) / length)
        pitches_hz = lowest_hz * 2 ** (rng.integers(16, size=rng.integers(1, 6)) / 12)
        return play(
            every, int(rng.choice([0, 0, 2])), [shape * voice(np.full(length, hz), rolloff) for hz in pitches_hz]
        )

    sound = decibels(rng, -25, -5) * line(4 * _LOWEST_NOTE_HZ, int(rng.choice([2, 4, 16])))
    if rng.random() < 0.8:
        sound += decibels(rng, -6, 6) * play(int(rng.choice([4, 4, 8])), 0, [_kick(rng)])
    if rng.random() < 0.7:
        sound += decibels(rng, -10, 3) * line(_LOWEST_NOTE_HZ * rng.uniform(1, 2), int(rng.choice([2, 4, 4, 8, 16])))
    for every, first in ((8, 4), (4, 2)):
        if rng.random() < 0.7:
            drum = _hit(rng, samples) if samples and rng.random() < 0.5 else _knock(rng)
            sound += decibels(rng, -18, 2) * play(every, first, [drum])
    return unit(sound)


def ticking(rng: Generator, count: int, samples: Sequence[Floats] = ()) -> Floats:
    """A clock, a tap or a machine: one to three knocks, or pieces of `samples`, that repeat."""
    period = log_uniform(rng, 0.2, 2.2) * RATE_HZ if rng.random() < 0.8 else rng.choice([0.5, 1, 2]) * RATE_HZ
    loose = max(0.0, rng.uniform(-0.06, 0.04))
    starts = np.cumsum(rng.normal(period, loose * period, int(count / period * 1.2) + 3)) - period * rng.uniform(1, 2)
    sound, knock = np.zeros(count), _knock(rng)
    for index in range(rng.integers(1, 4)):
        if rng.random() < 0.6:
            knock = _hit(rng, samples) if samples and rng.random() < 0.5 else _knock(rng)
        phase, level = rng.choice([0.5, rng.uniform(0.1, 0.9)]) if index else 0, decibels(rng, -12, 0)
        spread = rng.uniform(0, 0.12) + 5 * loose
        for start in starts:
            add_at(sound, int(start + phase * period), level * np.exp(rng.normal(0, spread)) * unit(knock))
    return unit(sound)


def machine(rng: Generator, count: int) -> Floats:
    """An engine, a rotor or a pump: a drone that swells with each turn."""
    turns = np.cumsum(log_uniform(rng, 0.5, 20) * (1 + rng.uniform(0, 0.03) * wander(rng, count, 2))) / RATE_HZ
    swell = np.exp(rng.uniform(0.3, 4) * np.cos(2 * np.pi * (turns % 1), dtype=np.float32))
    return unit(swell * (noises.drone(rng, count) + decibels(rng, -20, 10) * noises.hum(rng, count)))


def barking(rng: Generator, count: int) -> Floats:
    """Runs of short, voiced calls at a loose pace."""
    calls, gap = np.zeros(count), log_uniform(rng, 0.22, 1.5) * RATE_HZ
    at, length, pauses = -rng.uniform(0, gap), log_uniform(rng, 60, 0.8 * gap), rng.uniform(0, 0.25)
    while at < count:
        add_at(calls, int(at), np.hanning(int(length * rng.uniform(0.8, 1.2))) * decibels(rng, -5, 0))
        at += gap * (rng.uniform(2, 6) if rng.random() < pauses else rng.normal(1, 0.07))
    source = voice(log_uniform(rng, 90, 450) * (0.8 + 0.3 * calls)) + decibels(rng, -20, 5) * noises.hiss(rng, count)
    return unit(filtered(calls * source, ripple_gain(rng, count, 6)))


def replayed(rng: Generator, count: int, recordings: Sequence[Floats]) -> Floats:
    """One of the recordings, often faster or slower. If it is too short, it repeats, perhaps with pauses."""
    recording = recordings[int(rng.integers(len(recordings)))]
    if len(recording) < count and rng.random() < 0.4:
        recording = np.pad(recording, (0, int(log_uniform(rng, 0.05, 2) * RATE_HZ)))
    speed = log_uniform(rng, 0.6, 1.5) if rng.random() < 0.7 else 1
    places = (rng.integers(len(recording)) + speed * np.arange(count)) % len(recording)
    return unit(filtered(np.interp(places, np.arange(len(recording)), recording), ripple_gain(rng, count, 4)))


def _kick(rng: Generator) -> Floats:
    """A bass drum's pitch falls as it rings."""
    decay_s = log_uniform(rng, 0.025, 0.2)
    time_s = np.arange(int(6 * decay_s * RATE_HZ)) / RATE_HZ
    hz = log_uniform(rng, 38, 100) * (1 + rng.uniform(0, 2.5) * np.exp(-time_s / rng.uniform(0.008, 0.04)))
    drive = log_uniform(rng, 0.3, 3)
    return np.asarray(np.tanh(drive * np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ) * np.exp(-time_s / decay_s)))


def _knock(rng: Generator) -> Floats:
    """A few resonances, and a burst of noise."""
    length, decay_s = 512, log_uniform(rng, 0.003, 0.06)
    burst = rng.standard_normal(length) * np.exp(-np.arange(-40, length - 40).clip(0) / RATE_HZ / decay_s)
    burst[:40] = 0  # Room for the filter, which also reaches back in time.
    knock = unit(filtered(burst, band_gain(length, log_uniform(rng, 15, 300), log_uniform(rng, 200, 900), 1.5)))
    knock *= decibels(rng, -25, 0)
    for _ in range(rng.integers(1, 4)):
        add_at(knock, 40, 5 * decibels(rng, -15, 0) * ring(log_uniform(rng, 55, 450), decay_s * rng.uniform(0.5, 1.5)))
    return knock


def _hit(rng: Generator, samples: Sequence[Floats]) -> Floats:
    """The loudest moment of a recording."""
    sample = samples[int(rng.integers(len(samples)))]
    start = max(0, int(np.abs(sample).argmax()) - 40)
    hit = sample[start : start + int(log_uniform(rng, 100, 600))]
    return hit * plateau(len(hit), 20)
