"""Whole scenes: a heart, or none, at one site, among that site's noises and through an imperfect sensor."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from phonokit_core.track import RATE_HZ
from phonokit_models.augment import body, faults, impostors, noises, rhythm
from phonokit_models.augment.rhythm import Clip
from phonokit_models.augment.shaping import (
    band_gain,
    decibels,
    filtered,
    frequencies,
    log_uniform,
    plateau,
    ripple_gain,
    unit,
    wander,
)
from phonokit_models.datasets import Backgrounds, Record
from phonokit_reference.filters import Floats

Noise = Callable[[Generator, int], Floats]
Range = tuple[float, float]
Chance = tuple[float, float, float]  # That a noise is there at all; then its lowest and highest level.

_NO_BACKGROUNDS = Backgrounds()
# That a scene gets a random frequency response. Without it, the network would tell a heart by its recorder's spectrum.
_RECOLOUR_CHANCE = 0.35


@dataclass(frozen=True)
class Site:
    """How a site sounds. Levels are decibels against the heart's RMS; each noise has a chance and a range."""

    low_hz: Range
    high_hz: Range
    rumble_db: Range
    pulse_chance: float
    noises: dict[Noise, Chance]
    music: Chance = (0.05, -15, 8)
    even_chance: float = 0.06  # That S1 and S2 are alike and evenly spaced.
    processed_chance: float = 0.06  # Each, that the recorder suppresses quiet sound, and that it is overdriven.


_ANYWHERE: dict[Noise, Chance] = {
    noises.hiss: (0.4, -45, -5),
    noises.drone: (0.1, -20, 5),
    noises.hum: (0.06, -20, 15),
    noises.movement: (0.12, -5, 15),
    noises.bowel: (0.06, -15, 5),
    noises.breath: (0.08, -20, 5),
    noises.speech: (0.04, -10, 15),
    noises.footsteps: (0.04, -5, 15),
}
_HANDLED = _ANYWHERE | {noises.movement: (0.5, -12, 6), noises.bowel: (0.5, -20, 0), noises.breath: (0.3, -20, 0)}
_BELT = {noises.bowel: (0.85, -12, 8), noises.breath: (0.6, -15, 6), noises.movement: (0.4, -8, 12)}
_NECK = {
    noises.breath: (0.85, -5, 16),
    noises.snoring: (0.5, 0, 28),
    noises.drone: (0.5, -8, 20),
    noises.speech: (0.08, 5, 25),
}
_EAR = {noises.hiss: (0.25, -55, -15), noises.chewing: (0.08, -5, 12)}

SITES = {
    "chest": Site((2, 40), (90, 900), (-40, -3), 0.03, _ANYWHERE, even_chance=0.15, processed_chance=0.12),
    "stethoscope": Site((15, 45), (35, 200), (-30, -4), 0, _HANDLED, even_chance=0.35, processed_chance=0.65),
    "phone": Site((60, 220), (150, 900), (-40, -10), 0, _ANYWHERE, processed_chance=0.4),
    "belt": Site((4, 25), (35, 160), (-12, 5), 0.08, _ANYWHERE | _BELT),
    "neck": Site((4, 20), (20, 55), (-14, 3), 0.15, _ANYWHERE | _NECK),
    "ear": Site((3, 20), (24, 70), (-14, 4), 0.3, _ANYWHERE | _EAR),
    "ear-music": Site((3, 20), (24, 70), (-14, 2), 0.2, _ANYWHERE | _EAR, music=(1, 3, 22)),
    "ear-moving": Site((3, 20), (24, 70), (-16, 2), 0.12, _ANYWHERE | _EAR | {noises.footsteps: (1, 10, 31)}),
    "ear-speaking": Site((3, 20), (24, 70), (-12, 3), 0.12, _ANYWHERE | _EAR | {noises.speech: (1, 6, 23)}),
}


def scene(
    rng: Generator,
    record: Record | None,
    site: Site,
    count: int,
    backgrounds: Backgrounds = _NO_BACKGROUNDS,
    ease_db: float = 0,
    rare: bool = False,
) -> Clip:
    """`count` samples, in int16 steps, of `record` as heard at `site`; with no record, of the site's noises alone.

    `ease_db` turns all interference down. With `rare`, the rhythm is very slow, very fast or uneven, if the record
    can be spliced so.
    """
    tissue = body.tissue(rng, count, log_uniform(rng, *site.low_hz), log_uniform(rng, *site.high_hz))
    if record is None:
        clip = _without_heart(np.zeros(count))
    else:
        heart = _even_heart(rng, record, count) if rng.random() < site.even_chance else None
        heart = heart or (_rare_heart(rng, record, count) if rare else None)
        heart = heart or _heart(rng, record, count)
        vary = body.another_heart if rng.random() < 0.3 else body.another_body
        clip = _at_site(rng, replace(heart, sound=vary(rng, heart.sound, heart.s1_s)), site, tissue)
    noise = _interference(rng, clip, site, tissue, backgrounds) * 10 ** (-ease_db / 20)
    if record is not None and rng.random() < 0.06:
        clip = _off_the_body(rng, clip)
    return _through_sensor(rng, replace(clip, sound=clip.sound + noise), site.processed_chance)


def off_body_scene(rng: Generator, count: int, backgrounds: Backgrounds = _NO_BACKGROUNDS) -> Clip:
    """What a sensor hears on a table or in a pocket: music or some other sound, and no heart."""
    sound = (_music if rng.random() < 0.35 else _surroundings)(rng, count, backgrounds)
    if rng.random() < 0.2:
        sound += decibels(rng, -20, 0) * _surroundings(rng, count, backgrounds)
    if rng.random() < 0.4:
        sound = unit(filtered(sound, band_gain(count, 5, log_uniform(rng, 35, 300), rng.uniform(1, 3))))
    if rng.random() < 0.7:
        sound += decibels(rng, -50, 0) * (noises.hiss if rng.random() < 0.6 else noises.drone)(rng, count)
    return _through_sensor(rng, _without_heart(sound), 0.1)


def two_ears(rng: Generator, heart: Clip, site: Site, backgrounds: Backgrounds = _NO_BACKGROUNDS) -> Floats:
    """`heart` as both ears hear it: (samples, 2), in int16 steps. The ears share the heart and most of the noise."""
    count = len(heart.sound)
    tissue = body.tissue(rng, count, log_uniform(rng, *site.low_hz), log_uniform(rng, *site.high_hz))
    clip = _at_site(rng, replace(heart, sound=body.another_heart(rng, heart.sound, heart.s1_s)), site, tissue)
    noise = _interference(rng, clip, site, tissue, backgrounds) * decibels(rng, -4, 0)
    own = decibels(rng, -20, -3)
    ears = [
        decibels(rng, -3, 0) * (clip.sound + decibels(rng, -3, 0) * noise + own * noises.rumble(rng, count, 1, 60))
        for _ in range(2)
    ]
    if rng.random() < 0.1:  # One ear alone is given to the network twice.
        ears[1] = ears[0]
    return faults.digitise(np.column_stack(ears) * [1, 2.0 ** rng.choice([-1, 0, 0, 1])], log_uniform(rng, 2500, 32000))


def _without_heart(sound: Floats) -> Clip:
    return Clip(sound, np.empty(0), np.empty(0), np.ones(len(sound), bool))


def _heart(rng: Generator, record: Record, count: int) -> Clip:
    clip = None
    if rng.random() < (0.17 if len(record.sound) > count else 0.6):
        kind = rng.choice(["regular", "premature", "irregular"], p=[0.62, 0.26, 0.12])
        any_bpm = float(np.exp(rng.triangular(*np.log([23, 75, 270]))))
        bpm = min(any_bpm, 235) if kind == "regular" else log_uniform(rng, 45, 130)
        clip = rhythm.retimed(rng, record, count, bpm, kind)
    clip = clip or rhythm.excerpt(rng, record, count, float(np.exp(np.clip(rng.normal(0, 0.13), -0.3, 0.35))))
    if clip.s2_s is not None and clip.known.all() and rng.random() < 0.08:
        clip = replace(clip, sound=body.gate(rng, clip.sound, np.concatenate([clip.s1_s, clip.s2_s])))
    return clip


def _even_heart(rng: Generator, record: Record, count: int) -> Clip | None:
    """Systole as long as diastole, so that the sounds could pass for the S1s of a heart that beats twice as fast."""
    bpm = rng.triangular(72, 100, 130)
    systole_s = 60 / bpm * rng.normal(0.49, 0.025)
    clip = rhythm.retimed(rng, record, count, bpm, "regular", systole_s)
    if clip and rng.random() < 0.8:
        clip = replace(clip, sound=body.alike(rng, clip.sound, clip.s1_s, systole_s))
    return clip


def _rare_heart(rng: Generator, record: Record, count: int) -> Clip | None:
    kinds = (("regular", 26, 42), ("regular", 150, 240), ("premature", 50, 110), ("irregular", 50, 130))
    kind, low_bpm, high_bpm = kinds[rng.choice(len(kinds), p=[0.15, 0.45, 0.25, 0.15])]
    clip = rhythm.retimed(rng, record, count, log_uniform(rng, low_bpm, high_bpm), kind)
    if clip and clip.s2_s is not None and rng.random() < 0.3:
        clip = replace(clip, sound=body.gate(rng, clip.sound, np.concatenate([clip.s1_s, clip.s2_s])))
    return clip


def _at_site(rng: Generator, clip: Clip, site: Site, tissue: Floats) -> Clip:
    count = len(clip.sound)
    sound = unit(filtered(clip.sound, tissue))
    sound *= np.exp(rng.uniform(0, 0.25) * wander(rng, count, 1.5))
    if clip.known.all() and rng.random() < site.pulse_chance:
        sound += decibels(rng, -5, 24) * body.pulse_wave(rng, count, clip.s1_s)
    return replace(clip, sound=sound)


def _interference(rng: Generator, clip: Clip, site: Site, tissue: Floats, backgrounds: Backgrounds) -> Floats:
    count = len(clip.sound)
    if site is SITES["chest"] and len(clip.s1_s) and rng.random() < 0.3:
        return np.zeros(count)
    total = noises.rumble(rng, count, log_uniform(rng, 2, 22), log_uniform(rng, *site.high_hz) * rng.uniform(0.7, 1.5))
    if rng.random() < 0.5:  # It may arise beyond the same tissue as the heart.
        total = unit(filtered(total, tissue))
    total *= decibels(rng, *site.rumble_db)
    for noise, (chance, low_db, high_db) in site.noises.items():
        if rng.random() >= chance:
            continue
        locked = noise is noises.footsteps and len(clip.s1_s) > 2 and rng.random() < 0.06
        sound = noises.locked_footsteps(rng, count, clip.s1_s) if locked else noise(rng, count)
        total += decibels(rng, low_db, high_db) * sound
    for source, (chance, low_db, high_db) in ((_music, site.music), (_surroundings, (0.2, -15, 18))):
        if rng.random() < chance:
            total += decibels(rng, low_db, high_db) * source(rng, count, backgrounds)
    return total


def _music(rng: Generator, count: int, backgrounds: Backgrounds) -> Floats:
    if backgrounds.music and rng.random() < 0.65:
        return impostors.replayed(rng, count, backgrounds.music)
    return impostors.music(rng, count, backgrounds.everyday)


def _surroundings(rng: Generator, count: int, backgrounds: Backgrounds) -> Floats:
    if backgrounds.everyday and rng.random() < 0.6:
        return impostors.replayed(rng, count, backgrounds.everyday)
    if rng.random() < 0.5:
        return impostors.ticking(rng, count, backgrounds.everyday)
    made = (impostors.machine, impostors.barking, noises.speech, noises.snoring, noises.footsteps, noises.movement)
    return made[rng.integers(len(made))](rng, count)


def _off_the_body(rng: Generator, clip: Clip) -> Clip:
    """The heart fades out or in, as when a sensor comes off or is put on."""
    count = len(clip.sound)
    edge = int(rng.integers(count // 5, 4 * count // 5))
    lost = slice(edge, count) if rng.random() < 0.5 else slice(0, edge)
    sound = clip.sound.copy()
    sound[lost] *= 1 - plateau(lost.stop - lost.start, 30)
    return _without_beats(replace(clip, sound=sound), lost)


def _through_sensor(rng: Generator, clip: Clip, processed_chance: float) -> Clip:
    sound = clip.sound
    if rng.random() < 0.25:
        sound = filtered(sound, band_gain(len(sound), log_uniform(rng, 2, 20), log_uniform(rng, 120, 900), 3))
    for process in (faults.suppression, faults.overdrive):
        if rng.random() < processed_chance:
            sound = process(rng, sound)
    if rng.random() < _RECOLOUR_CHANCE:
        slope = frequencies(len(sound)).clip(8) ** rng.normal(0.2, 0.6)
        sound = filtered(sound, slope * ripple_gain(rng, len(sound), 4))
    if rng.random() < 0.08:
        sound = faults.clipping(rng, sound)
    if rng.random() < 0.05:
        sound = faults.spikes(rng, sound)
    if rng.random() < 0.15:
        sound, lost = faults.dropout(rng, sound)
        clip = _without_beats(clip, lost)
    coarse = rng.random() < 0.2
    peak = log_uniform(rng, 8000 if coarse or rng.random() < 0.8 else 200, 32000)
    return replace(clip, sound=faults.digitise(sound, peak, int(rng.integers(10, 13)) if coarse else 16))


def _without_beats(clip: Clip, lost: slice) -> Clip:
    def audible(times_s: Floats) -> Floats:
        return times_s[(times_s * RATE_HZ < lost.start) | (times_s * RATE_HZ >= lost.stop)]

    return replace(clip, s1_s=audible(clip.s1_s), s2_s=None if clip.s2_s is None else audible(clip.s2_s))
