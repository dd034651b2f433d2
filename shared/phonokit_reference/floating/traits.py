"""The traits in floating point. The models are trained on these."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from phonokit_core import classifiers as grid
from phonokit_core.classifiers import traits as names
from phonokit_core.events import Beat
from phonokit_reference import filters
from phonokit_reference.classifiers.design import BANK
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import without_delay

_MARGIN_MS = 100


def band_levels(sound: Floats) -> Floats:
    """Log2 amplitude per 10 ms frame and band, of 4 kHz sound in int16 steps."""
    frames = len(sound) * 1000 // grid.RATE_HZ // grid.FRAME_MS
    sound = np.pad(sound, _MARGIN_MS * grid.RATE_HZ // 1000, "edge")
    low, levels = without_delay(sound, grid.RATE_HZ, 1000), np.empty((frames, len(BANK)))
    for index, band in enumerate(BANK):
        centres_ms = _MARGIN_MS + (np.arange(frames * band.points) + 0.5) * grid.FRAME_MS / band.points
        taps, starts = band.taps(), ((centres_ms - band.length_ms / 2) // band.step_ms).astype(int)
        windows = np.lib.stride_tricks.sliding_window_view(low if band.step_ms == 1 else sound, len(taps))[starts]
        levels[:, index] = np.hypot(windows @ taps.real, windows @ taps.imag).reshape(frames, band.points).mean(axis=1)
    return np.log2(levels + filters.LEVEL_FLOOR)


def cycle_phases(beats: Sequence[Beat]) -> np.ndarray:
    """In milliseconds, as (cycle, phase, start or end)."""
    pairs = pairwise(beats)
    found = [names.phases(beat.s1_ms, beat.s2_ms, after.s1_ms) for beat, after in pairs if after.interval_ms]
    return np.reshape(found, (-1, names.PHASES, 2)).astype(int)


def traits(levels: Floats, counted: np.ndarray | slice, beats: Sequence[Beat]) -> Floats:
    """Of the segment that has the `counted` frames and these beats."""
    ordered = np.sort(levels[counted], axis=0)
    floor, middle, top, peak = ordered[len(ordered) * np.array(grid.PERCENTILES) // 100]
    loudest = top[: grid.HEART_BANDS].max()
    spectrum = [floor - loudest, middle - floor, top - middle, peak - top, top - loudest]
    return np.concatenate([*spectrum, _cycle(levels, beats, floor), _rhythm(beats, len(ordered) * grid.FRAME_MS)])


def _cycle(levels: Floats, beats: Sequence[Beat], floor: Floats) -> Floats:
    frames = cycle_phases(beats) // grid.FRAME_MS
    if not len(frames):
        return np.zeros(names.PHASES * grid.BANDS + names.THUMP_TRAITS)
    first = np.clip(frames[..., 0], 0, len(levels) - 1)
    stop = np.clip(frames[..., 1], first + 1, len(levels))
    totals = np.pad(np.cumsum(levels, axis=0), ((1, 0), (0, 0)))
    typical = np.median((totals[stop] - totals[first]) / (stop - first)[..., None], axis=0)
    shape = typical - typical[names.MID_DIASTOLE]
    shape[names.MID_DIASTOLE] = typical[names.MID_DIASTOLE] - floor

    thump = np.append(levels[:, slice(*grid.THUMP_BANDS)].mean(axis=1), 0)
    loudest = np.maximum.reduceat(thump, np.dstack([first, stop]).ravel())[::2].reshape(first.shape)
    sounds = loudest[:, [names.S1, names.S2]]
    between = loudest[:, [names.MID_SYSTOLE, names.EARLY_DIASTOLE, names.MID_DIASTOLE, names.LATE_DIASTOLE]]
    between, sounds = between - np.median(sounds.mean(axis=1)), sounds - np.median(sounds, axis=0)
    strays = [np.median(between, axis=0), between.max(axis=0), between.max() - np.median(between.max(axis=1))]
    return np.hstack([shape.ravel(), *strays, sounds.max(axis=0), sounds.min(axis=0)])


def _rhythm(beats: Sequence[Beat], heard_ms: int) -> list[float]:
    def change(value: Floats | float, usual: Floats | float) -> Floats:
        return np.asarray(2 * (value - usual) / (value + usual))

    def known(values: Floats, otherwise: float = 0) -> Floats:
        return values[np.isfinite(values)] if np.isfinite(values).any() else np.array([otherwise])

    series = np.array([beat.interval_ms or np.nan for beat in beats[1:]], float)
    usual = float(np.median(known(series, names.USUAL_INTERVAL_MS)))
    departures, steps = known(change(series, usual)), known(change(series[1:], series[:-1]))
    systoles = np.array([beat.s2_ms - beat.s1_ms if beat.s2_ms else np.nan for beat in beats], float)
    strengths, unsteady = known(np.array([beat.confidence / 100 for beat in beats])), np.median(np.abs(steps))
    sure = np.array([beat.confidence >= names.SURE_PERCENT for beat in beats[1:]], bool)
    pauses = np.nan_to_num(change(series[2:], series[1:-1]) / 1.5, nan=1)
    earliness = np.minimum(change(series[:-2], series[1:-1]), pauses)[sure[:-2] & sure[1:-1] & sure[2:]]
    found = [
        *(choose(values) for values in (departures, steps) for choose in (np.min, np.max)),
        unsteady,
        np.abs(steps).max() - unsteady,
        min(1, np.isnan(series).sum() / 3),
        change(heard_ms, names.USUAL_CLIP_MS),
        *(choose(strengths) for choose in (np.mean, np.min, np.median)),
        np.nansum(series) / heard_ms,
        np.isfinite(systoles).sum() / max(1, len(beats)),
        change(usual, names.USUAL_INTERVAL_MS),
        change(float(np.median(known(systoles, names.USUAL_SYSTOLE_MS))), names.USUAL_SYSTOLE_MS),
        np.isnan(series).all(),
        known(earliness).max(initial=0),
    ]
    return [float(value) for value in found]
