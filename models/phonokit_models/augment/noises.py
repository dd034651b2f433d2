"""Synthetic interference. Each function returns `count` samples at 1 kHz with an RMS of 1, or silence."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from phonokit_core.track import RATE_HZ
from phonokit_models.augment.shaping import (
    add_at,
    band_gain,
    coloured,
    decibels,
    filtered,
    frequencies,
    log_uniform,
    plateau,
    ring,
    ripple_gain,
    unit,
    voice,
    wander,
)
from phonokit_reference.filters import Floats


def hiss(rng: Generator, count: int) -> Floats:
    """Steady noise, from white to brown."""
    return coloured(rng, count, np.maximum(frequencies(count), 2) ** -rng.uniform(0, 1))


def drone(rng: Generator, count: int) -> Floats:
    """A fan or traffic: steady noise with a spectrum of its own, mostly above the heart."""
    gain = band_gain(count, log_uniform(rng, 20, 150), log_uniform(rng, 100, 600), rng.uniform(1, 4))
    return coloured(rng, count, gain * ripple_gain(rng, count, 5))


def rumble(rng: Generator, count: int, low_hz: float = 8, high_hz: float = 60) -> Floats:
    """Muscle, blood and slow movement: band noise, steady or with a drifting level."""
    gain = band_gain(count, low_hz, high_hz, rng.uniform(1, 4)) * ripple_gain(rng, count, 3)
    depth = max(0.0, rng.uniform(-0.4, 0.7))
    return unit(coloured(rng, count, gain) * np.exp(depth * wander(rng, count, log_uniform(rng, 0.12, 2))))


def movement(rng: Generator, count: int) -> Floats:
    """Rubbing and handling: now and then, a second or so of loud low noise."""
    envelope = np.zeros(count)
    for start in _random_starts(rng, count, rng.uniform(0.1, 0.5)):
        add_at(envelope, start, np.hanning(int(log_uniform(rng, 0.15, 2) * RATE_HZ)) * decibels(rng, -10, 0))
    return unit(envelope * rumble(rng, count, log_uniform(rng, 1, 15), log_uniform(rng, 15, 200)))


def bowel(rng: Generator, count: int) -> Floats:
    """Clicks, thumps and gurgles at random times, singly and in clusters."""
    sound, centre_hz = np.zeros(count), log_uniform(rng, 30, 300)
    for start in _random_starts(rng, count, log_uniform(rng, 0.3, 5)):
        level, hz = float(np.exp(rng.normal(0, 0.9))), np.clip(centre_hz * np.exp(rng.normal(0, 0.6)), 14, 450)
        for _ in range(rng.geometric(0.5)):
            burst = ring(hz * rng.uniform(0.8, 1.1), rng.uniform(0.5, 3) / hz, rng.uniform(0, 1) / hz)
            add_at(sound, start, level * rng.normal(1, 0.4) * burst)
            start += int(log_uniform(rng, 0.015, 0.15) * RATE_HZ)
    return unit(sound)


def breath(rng: Generator, count: int) -> Floats:
    """Turbulent air, in and out, 10 to 45 times a minute."""
    phase = np.cumsum(log_uniform(rng, 0.17, 0.75) * (1 + 0.12 * wander(rng, count, 3))) / RATE_HZ + rng.random()
    flow = np.sin(2 * np.pi * phase)
    envelope = np.abs(flow) ** rng.uniform(0.6, 3) * np.where(flow > 0, 1, rng.uniform(0, 1))
    gain = band_gain(count, log_uniform(rng, 20, 200), log_uniform(rng, 250, 900), rng.uniform(1, 3))
    return unit(envelope * coloured(rng, count, gain * ripple_gain(rng, count, 3)))


def snoring(rng: Generator, count: int) -> Floats:
    """The palate's flutter on each breath: a rough train of pulses, 25 to 150 a second, over turbulence."""
    envelope, period_s = np.zeros(count), rng.uniform(2.2, 5)
    for start_s in np.arange(-rng.uniform(0, period_s), count / RATE_HZ, period_s):
        length = int(rng.uniform(0.15, 0.5) * period_s * RATE_HZ)
        shape = plateau(length, int(length * rng.uniform(0.05, 0.5))) ** 2 * decibels(rng, -8, 0)
        add_at(envelope, int((start_s + rng.normal(0, 0.2)) * RATE_HZ), shape)
    envelope *= np.exp(rng.uniform(0, 0.5) * wander(rng, count, 0.08))
    pitch_hz = log_uniform(rng, 25, 150) * np.exp(0.12 * wander(rng, count, 0.4) + 0.04 * wander(rng, count, 0.03))
    source = voice(pitch_hz) + decibels(rng, -25, 0) * rng.standard_normal(count)
    gain = band_gain(count, log_uniform(rng, 15, 120), log_uniform(rng, 200, 700), rng.uniform(0.7, 2.5))
    return unit(filtered(envelope * source, gain * ripple_gain(rng, count, 5)))


def speech(rng: Generator, count: int) -> Floats:
    """One's own voice through bone, in phrases and syllables, with the jaw's movement below it."""
    syllables, phrases = _syllables(rng, count)
    pitch_hz = log_uniform(rng, 85, 250) * np.exp(0.12 * wander(rng, count, 0.25))
    source = voice(pitch_hz, rng.uniform(0, 1.5)) + decibels(rng, -45, -20) * rng.standard_normal(count)
    spoken = unit(filtered(syllables * source, ripple_gain(rng, count, 4)))
    return unit(spoken + decibels(rng, -22, 3) * _jaw(rng, syllables, phrases))


def chewing(rng: Generator, count: int) -> Floats:
    """Jaw movement without a voice."""
    return _jaw(rng, *_syllables(rng, count))


def footsteps(rng: Generator, count: int, times_s: Floats | None = None) -> Floats:
    """Heel strikes that ring the skeleton, from a stroll to a sprint, or at the given times."""
    if times_s is None:
        steps = int(count / RATE_HZ * 4) + 4
        gaps = 1 + rng.uniform(0, 0.04) * wander(rng, steps, 0.006) + rng.normal(0, rng.uniform(0.003, 0.04), steps)
        times_s = np.cumsum(gaps) / rng.uniform(1.2, 3.3) - 1 - rng.random()
    damping = log_uniform(rng, 0.5, 1.1)
    modes = [(log_uniform(rng, 2, 10), log_uniform(rng, 0.02, 0.12), 1.0)]
    for _ in range(rng.integers(2, 5)):
        modes.append((log_uniform(rng, 8, 55), log_uniform(rng, 0.015, 0.07), decibels(rng, -14, 3)))
    attack_s, detune = max(0.0, rng.uniform(-0.03, 0.015)), max(0.0, rng.uniform(-0.1, 0.2))
    toe_s, toe = rng.uniform(0.04, 0.22), max(0.0, rng.uniform(-1.5, 0.6))
    other_foot, spread = decibels(rng, -5, 0), rng.uniform(0.03, 0.25)
    sound = np.zeros(count)
    for index, time_s in enumerate(times_s[times_s < count / RATE_HZ]):
        level = np.exp(rng.normal(0, spread)) * (other_foot if index % 2 else 1)
        for hz, decay_s, weight in modes:
            strike = ring(hz * np.exp(rng.normal(0, detune)), damping * decay_s, attack_s)
            strike *= level * weight * np.exp(rng.normal(0, spread))
            add_at(sound, int(time_s * RATE_HZ), strike)
            add_at(sound, int((time_s + toe_s) * RATE_HZ), toe * strike)
    return unit(sound)


def locked_footsteps(rng: Generator, count: int, s1_s: Floats) -> Floats:
    """Footsteps at the heart's own rate, drifting slowly against it."""
    step_s = float(np.median(np.diff(s1_s))) * rng.normal(1, 0.01)
    times_s = np.arange(-rng.uniform(1, 2) * step_s, count / RATE_HZ, step_s)
    return footsteps(rng, count, times_s + rng.normal(0, 0.008, len(times_s)))


def hum(rng: Generator, count: int) -> Floats:
    """Mains at 50 or 60 Hz with its harmonics, or a motor at any pitch."""
    hz = rng.choice([50.0, 60.0, log_uniform(rng, 20, 200)]) * rng.normal(1, 0.002)
    return voice(np.full(count, hz), rng.uniform(0.5, 4))


def _random_starts(rng: Generator, count: int, per_s: float) -> Iterator[int]:
    return iter(rng.integers(-RATE_HZ // 2, count, 1 + rng.poisson(per_s * count / RATE_HZ)).tolist())


def _syllables(rng: Generator, count: int) -> tuple[Floats, Floats]:
    syllables, phrases = np.zeros(count), np.zeros(count)
    at, pause_s = -int(rng.integers(2 * RATE_HZ)), log_uniform(rng, 0.3, 3)
    while at < count:
        start, end = at, at + int(rng.uniform(0.8, 5) * RATE_HZ)
        while at < end:
            length = int(log_uniform(rng, 0.07, 0.4) * RATE_HZ)
            add_at(syllables, at, plateau(length, int(rng.integers(12, 60))) ** 2 * decibels(rng, -12, 0))
            at += length + int(rng.uniform(-0.03, 0.12) * RATE_HZ)
        add_at(phrases, start - 100, plateau(at - start + 200, 150))
        at += int(pause_s * rng.uniform(0.3, 1.7) * RATE_HZ)
    return syllables, phrases


def _jaw(rng: Generator, syllables: Floats, phrases: Floats) -> Floats:
    """The ear canal flexes with each syllable, its muscles rumble while they work, and the tongue and teeth knock."""
    count, high_hz = len(syllables), log_uniform(rng, 15, 50)
    flex = unit(filtered(np.gradient(syllables), band_gain(count, 3, high_hz, 2)))
    effort = syllables + rng.uniform(0, 0.8) * phrases + max(0.0, rng.uniform(-0.05, 0.15))
    muscle = unit(effort * np.exp(0.5 * wander(rng, count, 0.1)) * rumble(rng, count, rng.uniform(2, 12), high_hz))
    knocks, at = np.zeros(count), rng.integers(count, size=int(count / RATE_HZ * rng.uniform(1, 5)))
    knocks[at] = rng.normal(size=len(at)) * np.exp(rng.normal(0, 0.6, len(at))) * (phrases[at] + 0.08)
    knocks = unit(filtered(knocks, band_gain(count, rng.uniform(2, 12), high_hz * rng.uniform(0.8, 1.6), 2)))
    return unit(muscle + decibels(rng, -20, 0) * flex + decibels(rng, -10, 3) * knocks)
