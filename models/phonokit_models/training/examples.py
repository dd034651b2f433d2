"""Training examples for `track`: augmented scenes as features, with per-frame targets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonokit_core.track import BAND_DELAY_FRAMES, FEATURES, FRAME_MS, LOOKAHEAD_FRAMES
from phonokit_models.augment.rhythm import Clip
from phonokit_models.augment.scenes import SITES, scene
from phonokit_models.datasets import Record
from phonokit_models.training.runs import draw_chances
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import band_levels, features

FRAMES = 1024
UNKNOWN = -1.0  # A target that the loss skips.
_TARGET_WIDTH_S = 0.03  # Each sound is a Gaussian bump with this deviation: its centroid times it below one frame.
_NO_HEART = 0.04
_RARE_EASE_DB = (4, 24)
_SITE_SHARES = {"chest": 0.12, "belt": 0.1, "neck": 0.29, "ear": 0.07, "ear-moving": 0.16, "ear-speaking": 0.26}

Halves = NDArray[np.float16]


@dataclass(frozen=True)
class Corpus:
    """Records and room noise to draw scenes from."""

    records: Sequence[Record]
    rooms: Sequence[Floats]

    def scenes(
        self,
        seed: Sequence[int],
        number: int,
        count: int,
        ease_db: tuple[float, float] = (0, 0),
        no_heart: float = _NO_HEART,
        rare_share: float = 0,
    ) -> Iterator[Clip]:
        """`number` scenes of `count` samples, with noise turned down by a random level within `ease_db`.

        `rare_share` of them have a rare rhythm, and little noise.
        """
        rng, chances = np.random.default_rng(seed), draw_chances(self.records)
        for _ in range(number):
            site = str(rng.choice(list(_SITE_SHARES), p=list(_SITE_SHARES.values())))
            record = None if rng.random() < no_heart else self.records[rng.choice(len(chances), p=chances)]
            rare = bool(rare_share) and rng.random() < rare_share
            ease = rng.uniform(*(_RARE_EASE_DB if rare else ease_db))
            yield scene(rng, record, SITES[site], count, self.rooms, ease, rare)

    def examples(self, seed: Sequence[int], number: int, rare_share: float = 0) -> tuple[Halves, Halves]:
        """Features (example, frame, 16) and targets (example, frame, 2)."""
        inputs, outputs = np.empty((number, FRAMES, FEATURES), np.float16), np.empty((number, FRAMES, 2), np.float16)
        for index, clip in enumerate(self.scenes(seed, number, FRAMES * FRAME_MS, rare_share=rare_share)):
            inputs[index], outputs[index] = features(band_levels(clip.sound)), targets(clip)
        return inputs, outputs


def targets(clip: Clip) -> Floats:
    """How near each frame is to an S1 and to an S2, delayed as the model's output is."""
    time_ms = (np.arange(len(clip.sound) // FRAME_MS) - BAND_DELAY_FRAMES - LOOKAHEAD_FRAMES) * FRAME_MS
    known = (time_ms >= 0) & clip.known[np.maximum(time_ms, 0)]
    result = np.full((len(time_ms), 2), UNKNOWN)
    for column, sounds_s in enumerate((clip.s1_s, clip.s2_s)):
        if sounds_s is not None:
            distance_s = np.abs(time_ms[known, None] / 1000 - sounds_s).min(axis=1, initial=1.0)
            result[known, column] = np.exp(-0.5 * (distance_s / _TARGET_WIDTH_S) ** 2)
    return result
