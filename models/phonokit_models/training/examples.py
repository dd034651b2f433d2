"""Training examples for `track`: augmented scenes as features, with per-frame targets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonokit_core.track import BAND_DELAY_FRAMES, FEATURES, FRAME_MS, LOOKAHEAD_FRAMES
from phonokit_models.augment import SITES, Clip, scene
from phonokit_models.datasets import Record
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import band_levels, features

FRAMES = 640
UNKNOWN = -1.0  # A target that the loss skips.
_TARGET_WIDTH_S = 0.03  # Each sound is a Gaussian bump with this deviation: its centroid times it below one frame.
_NO_HEART = 0.07
_SITE_SHARES = {"chest": 0.17, "belt": 0.11, "neck": 0.2, "ear": 0.08, "ear-moving": 0.24, "ear-speaking": 0.2}
# The two sets timed against an ECG have the surest labels, and keep the low frequencies that a wearable hears.
_SOURCE_WEIGHTS = {"physionet2016/training-a": 13, "senssmarttech": 15, "circor": 5, "physionet2016/training-f": 2}

Halves = NDArray[np.float16]


@dataclass(frozen=True)
class Corpus:
    """Records and room noise to draw scenes from."""

    records: Sequence[Record]
    rooms: Sequence[Floats]

    def chances(self) -> Floats:
        """Each record's chance of being drawn: by its set's weight, and less for people with many records."""
        per_person = Counter((record.source, record.person) for record in self.records)
        weights = np.array([per_person[record.source, record.person] ** -0.5 for record in self.records])
        sources = np.array([record.source for record in self.records])
        for source in set(sources):
            weights[sources == source] *= _SOURCE_WEIGHTS.get(source, 1.0) / weights[sources == source].sum()
        return weights / weights.sum()

    def scenes(
        self,
        seed: Sequence[int],
        number: int,
        count: int,
        ease_db: tuple[float, float] = (0, 0),
        no_heart: float = _NO_HEART,
    ) -> Iterator[tuple[str, Clip]]:
        """`number` scenes of `count` samples, each with its site's name. `ease_db` is a range of less noise."""
        rng, chances = np.random.default_rng(seed), self.chances()
        for _ in range(number):
            site = str(rng.choice(list(_SITE_SHARES), p=list(_SITE_SHARES.values())))
            record = None if rng.random() < no_heart else self.records[rng.choice(len(chances), p=chances)]
            yield site, scene(rng, record, SITES[site], count, self.rooms, rng.uniform(*ease_db))

    def examples(self, seed: Sequence[int], number: int) -> tuple[Halves, Halves]:
        """Features (example, frame, 16) and targets (example, frame, 2)."""
        inputs, outputs = np.empty((number, FRAMES, FEATURES), np.float16), np.empty((number, FRAMES, 2), np.float16)
        for index, (_, clip) in enumerate(self.scenes(seed, number, FRAMES * FRAME_MS)):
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
