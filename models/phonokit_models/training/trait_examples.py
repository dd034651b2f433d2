"""Rows of traits to learn from: stretches of each case, varied, and with synthetic findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.random import Generator

from phonokit_core.classifiers import FRAME_MS, RATE_HZ, SEGMENT_MS, SHORTEST_TAIL_MS
from phonokit_core.events import Beat
from phonokit_models.augment import findings
from phonokit_models.cases import Case, to_int16
from phonokit_models.training.inference import beats_of
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import without_delay
from phonokit_reference.floating.traits import band_levels, traits

SYNTHETIC = "synthetic"
_SURE_PERCENT = 60  # Findings are added only where the beats have this mean confidence.
_LEAST_EARLINESS = 0.18
_LOWER_RATES_HZ = (2000, 1000)


@dataclass(frozen=True)
class Example:
    """`origin` names the case that it was made from. `kind` is that case's source, or SYNTHETIC."""

    traits: Floats
    label: str
    origin: str
    kind: str


@dataclass(frozen=True)
class _Analysed:
    sound: Floats
    levels: Floats
    beats: list[Beat]


def _analyse(samples: np.ndarray, rate_hz: int) -> _Analysed:
    sound = without_delay(samples.astype(float), rate_hz, RATE_HZ)
    return _Analysed(sound, band_levels(sound), beats_of(samples, rate_hz))


def screening_examples(rng: Generator, case: Case, count: int = 8) -> Iterator[Example]:
    original = _analyse(case.samples[:, 0], case.rate_hz)
    for _ in range(count):
        levels = findings.other_recorder(rng, original.levels)
        yield Example(_stretch(rng, levels, original.beats), case.label, case.name, case.source)


def sounds_examples(rng: Generator, case: Case, count: int, speeds: int) -> Iterator[Example]:
    """A fifth of the `count` are as a sensor with a lower rate hears them. Each other speed gives eight more."""
    original = _analyse(case.samples[: SEGMENT_MS * case.rate_hz // 1000, 0], case.rate_hz)
    duller = [without_delay(soxr.resample(original.sound, RATE_HZ, rate), rate, RATE_HZ) for rate in _LOWER_RATES_HZ]
    versions = [original.levels, *(band_levels(np.rint(sound)) for sound in duller)]

    def version() -> Floats:
        return versions[rng.choice(3, p=(0.8, 0.12, 0.08))]

    def example(levels: Floats, beats: Sequence[Beat], label: str) -> Example:
        # A rare beat would be cut from a shorter stretch.
        row = _stretch(rng, findings.other_recorder(rng, levels), beats, 1 if label == "extrasystole" else 0.6)
        return Example(row, label, case.name, case.source if label == case.label else SYNTHETIC)

    for _ in range(count):
        yield example(version(), original.beats, case.label)
    for _ in range(speeds):
        speed = np.exp(rng.uniform(-0.15, 0.15))
        played = _analyse(to_int16(soxr.resample(original.sound, RATE_HZ * speed, RATE_HZ)), RATE_HZ)
        yield from (example(played.levels, played.beats, case.label) for _ in range(8))
    sure = len(original.beats) > 3 and np.mean([beat.confidence for beat in original.beats]) > _SURE_PERCENT
    if case.label == "normal" and sure:
        yield example(findings.with_murmur(rng, version(), original.beats), original.beats, "murmur")
        yield example(findings.with_extra_sound(rng, version(), original.beats), original.beats, "extra_sound")
        if (sound := findings.with_premature_beats(rng, original.sound, original.beats)) is not None:
            early = _analyse(to_int16(sound), RATE_HZ)
            made = example(early.levels, early.beats, "extrasystole")
            if made.traits[-1] > _LEAST_EARLINESS:  # Otherwise `track` has missed it, and the label would mislead.
                yield made


def artefact_examples(rng: Generator, count: int) -> Iterator[Example]:
    for _ in range(count):
        original = _analyse(to_int16(findings.artefact(rng, rng.uniform(2, 15))), RATE_HZ)
        yield Example(_stretch(rng, original.levels, original.beats), "artifact", SYNTHETIC, SYNTHETIC)


def _stretch(rng: Generator, levels: Floats, beats: Sequence[Beat], least_share: float = 0.6) -> Floats:
    longest = min(len(levels), SEGMENT_MS // FRAME_MS)
    length = rng.integers(min(longest, max(SHORTEST_TAIL_MS // FRAME_MS, round(least_share * longest))), longest + 1)
    first = rng.integers(len(levels) - length + 1)
    inside = [beat for beat in beats if first <= beat.s1_ms / FRAME_MS < first + length]
    return traits(levels, slice(first, first + length), inside)
