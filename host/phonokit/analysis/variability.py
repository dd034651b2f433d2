"""Heart-rate variability, where the beats are timed well enough to show it; premature beats; and an irregular rhythm.

Every function takes one value for each beat: the interval that it ends, in ms or NaN, and the error of its time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonokit_reference.filters import Floats

TOO_FEW_BEATS, TIMING_NOISE = "too few beats", "timing noise"
_FEWEST_CHANGES = 3
# A beat is well timed if its error is at most this many ms, or this share of the usual change between intervals.
_SMALL_ERROR_MS, _SMALL_ERROR_SHARE = 8, 0.1
_STRETCH_BEATS = 64  # About so many are judged together.
_LEAST_TIMED_SHARE, _FEWEST_TIMED = 0.25, 10  # Of the changes. With fewer, the rest would not be represented.
_CLEAR_SHARE = 0.9  # Where this many of the beats are well timed, a large change is believed.
_OUTLYING = 3  # Times the median change.
_EXPLAINED = 0.8  # Timing noise explains a change of up to this many of its standard deviations.
_TOLERANCE_MS, _TOLERANCE_SHARE = 5, 0.2  # An RMSSD is right if it is within either.
_MOST_FROM_OUTLIERS, _MOST_LEFT_OUT, _MOST_BY_CHANCE = 0.8, 0.5, 0.5  # Shares of that tolerance.
_NEIGHBOURS = 5  # On each side of an interval. Their median is the usual one there.
_EARLY_SHARE, _PAUSE_SHARE = 0.85, 1.2
_IRREGULAR_CHANGE, _FEWEST_FOR_RHYTHM = 0.1, 10


class Variability(NamedTuple):
    rmssd_ms: float | None
    sdnn_ms: float | None
    reason: str | None


def variability(intervals_ms: Floats, errors_ms: Floats) -> Variability:
    known = len(_changes_ms(intervals_ms))
    timed_ms = well_timed(intervals_ms, errors_ms)
    changes_ms, timed_ms = _changes_ms(timed_ms), timed_ms[np.isfinite(timed_ms)]
    if len(changes_ms) < min(known, _FEWEST_TIMED):
        return Variability(None, None, TIMING_NOISE)
    sdnn_ms = round(float(timed_ms.std(ddof=1)), 1) if len(timed_ms) > _FEWEST_CHANGES else None
    if len(changes_ms) < _FEWEST_CHANGES:
        return Variability(None, sdnn_ms, TOO_FEW_BEATS)
    return Variability(round(_rms(changes_ms), 1), sdnn_ms, None)


def well_timed(intervals_ms: Floats, errors_ms: Floats) -> Floats:
    """The intervals between well-timed beats, in the stretches that those beats represent. The others are NaN."""
    count = max(1, round(len(intervals_ms) / _STRETCH_BEATS))
    rows = (np.array_split(row, count) for row in (intervals_ms, errors_ms, premature(intervals_ms)))
    return np.concatenate([_well_timed_stretch(*stretch) for stretch in zip(*rows, strict=True)])


def _well_timed_stretch(intervals_ms: Floats, errors_ms: Floats, early: NDArray[np.bool_]) -> Floats:
    changes_ms = np.abs(_changes_ms(intervals_ms))
    usual_ms = 1.48 * np.median(changes_ms) if len(changes_ms) else 0  # As a standard deviation.
    good = errors_ms <= max(_SMALL_ERROR_MS, _SMALL_ERROR_SHARE * usual_ms)
    # A premature beat seldom fits the template. Nor does a false one, so it counts only among clear beats.
    clear = good[~early].sum() >= _CLEAR_SHARE * np.sum(~early)
    good |= early & clear
    timed_ms = np.where(good & np.append(True, good)[:-1], intervals_ms, np.nan)
    represented = not len(changes_ms) or _represents(timed_ms, intervals_ms, errors_ms, clear)
    return timed_ms if represented else np.full(len(timed_ms), np.nan)


def _represents(timed_ms: Floats, intervals_ms: Floats, errors_ms: Floats, clear: bool) -> bool:
    """Whether the RMSSD of the well-timed beats is safe from the three ways in which it goes wrong.

    It is too high if it rests on a few large changes, where the template fitted a swing too early or too late. It is
    too low if the beats that were left out changed by more than their errors explain. And it differs by chance
    from the whole stretch's, if the well-timed beats are few.
    """
    timed, every = np.abs(np.diff(timed_ms)), np.abs(np.diff(intervals_ms))
    counted, known = np.isfinite(timed), np.isfinite(every)
    if counted.sum() < _LEAST_TIMED_SHARE * known.sum():
        return False
    rmssd_ms = _rms(timed[counted])
    lowest_ms = _rms(np.minimum(timed[counted], _OUTLYING * max(3, np.median(timed[counted]))))
    noise_ms = np.sqrt(np.convolve(errors_ms**2, [1, 4, 1])[1 : len(errors_ms)])
    highest_ms = _rms(np.where(counted, timed, np.maximum(rmssd_ms, every - _EXPLAINED * noise_ms))[known])
    tolerance_ms = max(_TOLERANCE_MS, _TOLERANCE_SHARE * rmssd_ms)
    outlying = not clear and rmssd_ms - lowest_ms > _MOST_FROM_OUTLIERS * tolerance_ms
    by_chance_ms = rmssd_ms * np.sqrt((1 / counted.sum() - 1 / known.sum()) / 2)
    return bool(
        not outlying
        and highest_ms - rmssd_ms <= _MOST_LEFT_OUT * tolerance_ms
        and by_chance_ms <= _MOST_BY_CHANCE * tolerance_ms
    )


def premature(intervals_ms: Floats) -> NDArray[np.bool_]:
    """Whether each beat came well before it was due, and was followed by a longer interval."""
    known = np.isfinite(intervals_ms)
    usual_ms = np.full(len(intervals_ms), np.nan)
    if known.sum() > _NEIGHBOURS:
        around = np.pad(intervals_ms[known], _NEIGHBOURS, "reflect")
        # The mean of two in a row, since every other beat may be premature.
        pairs = np.lib.stride_tricks.sliding_window_view((around[1:] + around[:-1]) / 2, 2 * _NEIGHBOURS)
        usual_ms[known] = np.median(pairs, axis=1)
    before_ms, after_ms = np.append(np.nan, intervals_ms)[:-1], np.append(intervals_ms, np.nan)[1:]
    early = (intervals_ms < _EARLY_SHARE * usual_ms) & ~(intervals_ms > _EARLY_SHARE * before_ms)
    return np.asarray(early & (after_ms > _PAUSE_SHARE * intervals_ms))


def without_premature(intervals_ms: Floats) -> Floats:
    """Without the intervals on both sides of each premature beat."""
    early = premature(intervals_ms)
    return np.where(early | np.roll(early, 1), np.nan, intervals_ms)


def is_irregular(intervals_ms: Floats) -> bool | None:
    """Whether most intervals differ from the one before by a tenth. None if there are too few to say."""
    changes_ms = np.abs(_changes_ms(intervals_ms))
    if len(changes_ms) < _FEWEST_FOR_RHYTHM:
        return None
    return bool(np.median(changes_ms) > _IRREGULAR_CHANGE * np.nanmedian(intervals_ms))


def _changes_ms(intervals_ms: Floats) -> Floats:
    changes_ms = np.diff(intervals_ms)
    return changes_ms[np.isfinite(changes_ms)]


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
