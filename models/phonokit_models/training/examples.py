"""Training examples for `track`: augmented scenes as features, with per-frame targets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonokit_core import track as grid
from phonokit_core.track import FRAME_MS
from phonokit_models.augment.rhythm import Clip
from phonokit_models.augment.scenes import SITES, off_body_scene, scene
from phonokit_models.datasets import Backgrounds, Record
from phonokit_models.training.runs import draw_chances
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import band_levels, features

FRAMES = 1024
_TARGET_WIDTH_S = 0.03  # Each sound is a Gaussian bump with this deviation: its centroid times it below one frame.
_HEART_REACH_S = 1.3  # A heart is there if a beat is this near.
_HEART_DOUBT = 0.005  # Without it, the network grows sure by traits that only the training sets have.
_PERIOD_REACH = 3  # The period is the mean of the intervals up to this many before and after.
_OFF_BODY = 0.7  # Of the scenes without a heart. The others have the noises of a site on the body.
_RARE_EASE_DB = (4, 24)
_SITE_SHARES = {
    "chest": 0.09,
    "stethoscope": 0.09,
    "phone": 0.04,
    "belt": 0.07,
    "neck": 0.22,
    "ear": 0.07,
    "ear-music": 0.07,
    "ear-moving": 0.15,
    "ear-speaking": 0.2,
}

Halves = NDArray[np.float16]


@dataclass(frozen=True)
class Mixture:
    """What share of the scenes has no heart, and what share has a rare rhythm and little noise.

    In the others, the noise is turned down by a random level within `ease_db`.
    """

    no_heart: float = 0.13
    rare: float = 0.03
    ease_db: tuple[float, float] = (0, 0)
    sites: tuple[str, ...] = tuple(_SITE_SHARES)


_USUAL = Mixture()


@dataclass(frozen=True)
class Corpus:
    """What scenes are drawn from."""

    records: Sequence[Record]
    backgrounds: Backgrounds

    def scenes(self, seed: Sequence[int], number: int, count: int, mixture: Mixture = _USUAL) -> Iterator[Clip]:
        """`number` scenes of `count` samples."""
        rng, chances = np.random.default_rng(seed), draw_chances(self.records)
        shares = np.array([_SITE_SHARES[site] for site in mixture.sites])
        for _ in range(number):
            site = str(rng.choice(mixture.sites, p=shares / shares.sum()))
            record = None if rng.random() < mixture.no_heart else self.records[rng.choice(len(chances), p=chances)]
            if record is None and rng.random() < _OFF_BODY:
                yield off_body_scene(rng, count, self.backgrounds)
            else:
                rare = rng.random() < mixture.rare
                ease = rng.uniform(*(_RARE_EASE_DB if rare else mixture.ease_db))
                yield scene(rng, record, SITES[site], count, self.backgrounds, ease, rare)

    def examples(self, seed: Sequence[int], number: int, mixture: Mixture = _USUAL) -> tuple[Halves, Halves]:
        """Features (example, frame, 16) and targets (example, frame, 5)."""
        inputs, outputs = (np.empty((number, FRAMES, size), np.float16) for size in (grid.FEATURES, grid.OUTPUTS))
        for index, clip in enumerate(self.scenes(seed, number, FRAMES * FRAME_MS, mixture)):
            inputs[index], outputs[index] = features(band_levels(clip.sound)), targets(clip)
        return inputs, outputs


def targets(clip: Clip) -> Floats:
    """What each of the model's outputs should be in each frame, or NaN where that is unknown."""
    result = np.full((len(clip.sound) // FRAME_MS, grid.OUTPUTS), np.nan)

    def known_times_s(delay_frames: int) -> Floats:
        time_ms = (np.arange(len(result)) - grid.BAND_DELAY_FRAMES - delay_frames) * FRAME_MS
        return np.where((time_ms >= 0) & clip.known[np.maximum(time_ms, 0)], time_ms / 1000, np.nan)

    time_s, early_s = known_times_s(grid.LOOKAHEAD_FRAMES), known_times_s(grid.EARLY_FRAMES)
    bumps = (grid.S1, time_s, clip.s1_s), (grid.S2, time_s, clip.s2_s), (grid.EARLY_S1, early_s, clip.s1_s)
    for output, frames_s, sounds_s in bumps:
        if sounds_s is not None:
            result[:, output] = np.exp(-0.5 * (_distance_s(frames_s, sounds_s) / _TARGET_WIDTH_S) ** 2)
    present = np.heaviside(_HEART_REACH_S - _distance_s(time_s, clip.s1_s), 1)
    result[:, grid.HEART] = present.clip(_HEART_DOUBT, 1 - _HEART_DOUBT)
    if len(clip.s1_s) > 1:
        octaves = np.log2(_period_s(time_s, clip.s1_s) * 1000 / grid.TYPICAL_PERIOD_MS)
        result[:, grid.PERIOD] = np.where(present == 1, grid.PERIOD_PER_OCTAVE * octaves, np.nan)
    return result


def _distance_s(frames_s: Floats, sounds_s: Floats) -> Floats:
    """To the nearest sound, and at most 10 s."""
    around_s = np.concatenate([[-np.inf], sounds_s, [np.inf]])
    after = np.searchsorted(sounds_s, frames_s) + 1
    return np.asarray(np.minimum(np.minimum(frames_s - around_s[after - 1], around_s[after] - frames_s), 10))


def _period_s(frames_s: Floats, s1_s: Floats) -> Floats:
    intervals_s, around = np.diff(s1_s), np.ones(2 * _PERIOD_REACH + 1)
    whole = intervals_s < 1.8 * np.median(intervals_s)  # The others span beats that have no label, or were lost.
    total_s, count = (np.convolve(row, around)[_PERIOD_REACH:-_PERIOD_REACH] for row in (intervals_s * whole, whole))
    return np.interp(frames_s, s1_s[1:][whole] - intervals_s[whole] / 2, total_s[whole] / count[whole])
