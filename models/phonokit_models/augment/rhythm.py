"""Real heart sounds at other rates and in other rhythms."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from phonokit_core.track import RATE_HZ
from phonokit_models.augment.shaping import add_at, log_uniform, plateau, wander
from phonokit_models.datasets import Record
from phonokit_reference.filters import Floats

_FADE = 24  # Samples over which spliced pieces overlap.
_BEFORE_S1_S = 0.1
_AFTER_S2_S = 0.11


@dataclass(frozen=True)
class Clip:
    """Sound at 1 kHz with the middle of each heart sound. Labels hold where `known`; `s2_s` is None if unlabelled."""

    sound: Floats
    s1_s: Floats
    s2_s: Floats | None
    known: NDArray[np.bool_]


def excerpt(rng: Generator, record: Record, count: int, speed: float = 1.0) -> Clip:
    """A labelled stretch played at `speed`, followed by silence if the record is too short."""
    labels = record.labels
    latest = min(labels.spans[-1][1], len(record.sound) / RATE_HZ) - count * speed / RATE_HZ
    start_s = rng.uniform(labels.spans[0][0], latest) if latest > labels.spans[0][0] else max(latest, 0.0)
    source_s = start_s + np.arange(count) * speed / RATE_HZ
    known = source_s > len(record.sound) / RATE_HZ + 0.1
    for low, high in labels.spans:
        known |= (source_s >= low) & (source_s <= high)
    s2_s = None if labels.s2_s is None else (labels.s2_s - start_s) / speed
    return Clip(_read(record, source_s), (labels.s1_s - start_s) / speed, s2_s, known)


def intervals(rng: Generator, bpm: float, count: int, rhythm: str) -> Floats:
    """Beat intervals in seconds, for a `regular`, `premature` (early beat, then a pause) or `irregular` rhythm."""
    mean_s = 60 / bpm
    breathing = np.sin(np.arange(count) * mean_s * rng.uniform(1, 2.2) + rng.uniform(0, 7))
    depth = min(1.0, mean_s) ** 2
    ratio = 1 + depth * (rng.uniform(0, 0.12) * breathing + rng.normal(0, rng.uniform(0, 0.03), count))
    ratio *= 1 + 0.04 * wander(rng, count, 0.012)
    if rhythm == "irregular":
        ratio *= np.exp(rng.normal(0, rng.uniform(0.1, 0.25), count))
    elif rhythm == "premature":
        share, index = log_uniform(rng, 0.06, 0.5), 0
        while index < count - 1:
            if rng.random() < share:
                early = rng.uniform(0.2, 0.45)
                ratio[index : index + 2] += -early, early * rng.uniform(0.3, 1)
                index += 1
            index += 1
    return np.asarray(mean_s * ratio)


def retimed(
    rng: Generator, record: Record, count: int, bpm: float, rhythm: str, new_systole_s: float | None = None
) -> Clip | None:
    """The record's own cycles, spliced at a new rate, with its diastoles in between. None if it has too few.

    With `new_systole_s`, the cycles are played at the speed that gives systole this length.
    """
    cycles = _cycles(record)
    if len(cycles) < 3:
        return None
    # Systole shortens with the rate, but far less than diastole: play faster only as far as that needs.
    systole_s = float(np.median(cycles[:, 1] - cycles[:, 0]))
    longest_s = min(0.46, 60 / bpm * rng.uniform(0.42, 0.56))
    speed = max(log_uniform(rng, 0.8, 1.15), systole_s / longest_s)
    if new_systole_s:
        speed = systole_s / new_systole_s
    if not 0.6 <= speed <= 2:
        return None
    gaps = np.maximum(intervals(rng, bpm, int(count / RATE_HZ * bpm / 30) + 6, rhythm), systole_s / speed + 0.11)
    s1_s = np.cumsum(gaps) - gaps[0] - rng.uniform(0, gaps[1]) - 0.3
    s1_s = s1_s[: np.searchsorted(s1_s, count / RATE_HZ + 0.2) + 1]
    before_s = min(_BEFORE_S1_S / speed, 0.2 * 60 / bpm)
    starts = np.rint((s1_s - before_s) * RATE_HZ).astype(int)
    sound, s2_s, first = np.zeros(count), [], rng.integers(len(cycles))

    def splice(at: int, length: int, source_s: float, gain: float = 1.0) -> None:
        times = source_s + (np.arange(length + _FADE) - _FADE / 2) * speed / RATE_HZ
        add_at(sound, at - _FADE // 2, gain * _read(record, times) * plateau(length + _FADE, _FADE))

    rests = [(s2 + _AFTER_S2_S, end - _BEFORE_S1_S - 0.03) for _, s2, end in cycles]
    rests = [(low, high) for low, high in rests if high - low > 0.06 * speed]
    for index, (at, end) in enumerate(pairwise(starts)):
        s1, s2, next_s1 = cycles[(first + index) % len(cycles)]
        s2_s.append(s1_s[index] + (s2 - s1) / speed)
        length = min(end - at, int((before_s + (next_s1 - s1 - _BEFORE_S1_S) / speed) * RATE_HZ))
        splice(at, length, s1 - before_s * speed, 1.0 if rhythm == "regular" else log_uniform(rng, 0.6, 1.4))
        at += length
        while at < end and rests:
            low, high = rests[rng.integers(len(rests))]
            length = min(end - at, int((high - low) / speed * RATE_HZ))
            splice(at, length, low)
            at += length
    return Clip(sound, s1_s, None if record.labels.s2_s is None else np.array(s2_s), np.ones(count, bool))


def _cycles(record: Record) -> Floats:
    """Rows of S1, S2 and the next S1, for the cycles that are labelled throughout."""
    labels, rows = record.labels, []
    for s1, next_s1 in pairwise(labels.s1_s):
        if next_s1 - s1 < 0.27 or not any(low <= s1 and next_s1 <= high for low, high in labels.spans):
            continue
        if labels.s2_s is None:
            # Only places the splice, and never becomes a label: systole falls about 1.7 ms per bpm.
            rows.append((s1, s1 + max(0.15, 0.43 - 0.0017 * 60 / (next_s1 - s1)), next_s1))
        elif len(inside := labels.s2_s[(labels.s2_s > s1) & (labels.s2_s < next_s1)]) == 1:
            rows.append((s1, inside[0], next_s1))
    return np.array(rows)


def _read(record: Record, times_s: Floats) -> Floats:
    """The sound between its samples, by cubic interpolation; zero outside the record."""
    position = times_s * RATE_HZ
    index = np.floor(position).astype(int)
    t = position - index
    a, b, c, d = (record.sound.take(index + offset, mode="clip") for offset in (-1, 0, 1, 2))
    value = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return np.where((index >= 0) & (index < len(record.sound)), value, 0.0)
