"""Training examples for `unet`: pairs of images. Each function gives (example, 64, 64, 2) and (example, 64, 64, 1)."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ
from phonokit_models.augment.faults import digitise
from phonokit_models.augment.rhythm import Clip
from phonokit_models.augment.scenes import SITES, two_ears
from phonokit_models.augment.shaping import log_uniform
from phonokit_models.datasets import Backgrounds, Record
from phonokit_models.paired import Pair
from phonokit_models.training.examples import Halves
from phonokit_models.training.runs import draw_chances
from phonokit_reference.filters import Floats
from phonokit_reference.floating.spectrograms import band_pass, log_mel
from phonokit_reference.papers import mel
from phonokit_reference.papers.settings import UnetSettings
from phonokit_reference.profiles import R_TO_S1_S

Images = tuple[Halves, Halves]

_SITE_SHARES = {"ear": 0.2, "ear-moving": 0.45, "ear-speaking": 0.35}
_SCENE_CLIPS = 4
_BAND = UnetSettings()


def heart_sounds(rng: Generator, records: Sequence[Record], number: int) -> Images:
    """For the autoencoder: a heart sound in both ears, and itself as the target."""
    clips = np.empty((number, CLIP_SAMPLES))
    for clip in clips:
        sound = records[int(rng.integers(len(records)))].sound
        sound = sound.take(rng.integers(len(sound)) + np.arange(CLIP_SAMPLES), mode="wrap")
        clip[:] = digitise(sound, log_uniform(rng, 1000, 32000))
    images = np.array([_sound_image(clip[:, None]) for clip in clips], np.float16)
    return np.repeat(images, 2, axis=-1), images


def simulated_ears(rng: Generator, pairs: Sequence[Pair], backgrounds: Backgrounds, number: int) -> Images:
    """Chest sound, faster or slower, as an earbud might hear it; and its ECG."""
    chances = draw_chances(pairs)

    def clips() -> Iterator[tuple[Floats, Floats]]:
        while True:
            pair, speed = pairs[rng.choice(len(pairs), p=chances)], log_uniform(rng, 0.8, 1.3)
            count = min(_SCENE_CLIPS, int(len(pair.qrs) / speed) // CLIP_SAMPLES) * CLIP_SAMPLES
            start = rng.uniform(0, len(pair.qrs) - count * speed)
            sound, qrs = (
                np.interp(start + np.arange(count) * speed, np.arange(len(pair.qrs)), channel)
                for channel in (pair.sound[:, 0], pair.qrs)
            )
            heart = Clip(sound, (pair.r_s + R_TO_S1_S - start / EAR_RATE_HZ) / speed, None, np.ones(count, bool))
            site = SITES[str(rng.choice(list(_SITE_SHARES), p=list(_SITE_SHARES.values())))]
            ears = two_ears(rng, heart, site, backgrounds)
            yield from zip(ears.reshape(-1, CLIP_SAMPLES, 2), qrs.reshape(-1, CLIP_SAMPLES), strict=True)

    inputs, targets = _images(clips(), number)
    order = rng.permutation(number)  # So that a batch holds as many scenes as it can.
    return inputs[order], targets[order]


def recorded_ears(rng: Generator, pairs: Sequence[Pair], number: int) -> Images:
    """Real ear recordings as they are, cut at random. Every moment is equally likely."""
    room = np.array([len(pair.qrs) - CLIP_SAMPLES + 1 for pair in pairs])

    def clips() -> Iterator[tuple[Floats, Floats]]:
        for index in rng.choice(len(pairs), number, p=room / room.sum()):
            cut = rng.integers(room[index]) + np.arange(CLIP_SAMPLES)
            yield pairs[index].sound[cut][:, [0, -1]], pairs[index].qrs[cut]

    return _images(clips(), number)


def _images(clips: Iterator[tuple[Floats, Floats]], number: int) -> Images:
    inputs, targets = (np.empty((number, mel.FRAMES, mel.MELS, depth), np.float16) for depth in (2, 1))
    for index, (ears, qrs) in zip(range(number), clips, strict=False):
        inputs[index], targets[index, ..., 0] = _sound_image(ears), log_mel(qrs, mel.ECG)
    return inputs, targets


def _sound_image(ears: Floats) -> Floats:
    filtered = band_pass(ears.T, _BAND.low_hz, _BAND.high_hz, _BAND.order)
    return np.moveaxis(log_mel(filtered, mel.SOUND), 0, -1)
