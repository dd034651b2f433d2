"""The offset between a reference's clock and a recording's, from the rhythm that both show."""

from dataclasses import dataclass

import numpy as np

from phonokit.analysis.rhythms import WINDOW_S, Rhythm
from phonokit_reference.filters import Floats

_STEP_S = 0.25
_PIECE_S = 300  # Short enough that two crystals do not drift apart in it.
_CANDIDATES = 40
_CLOSE_S = 0.02  # How well S1 keeps its distance from the R peak.
_NEAR_S = 0.1
_FEWEST_BEATS, _LEAST_MATCHED, _LEAST_LEAD = 8, 0.4, 1.15
_SHORTEST_SERIES_S, _LEAST_CORRELATION = 30, 0.6


@dataclass(frozen=True)
class Clock:
    """A reference's time, times 1 + `drift`, plus `offset_s`, is the recording's."""

    offset_s: float
    drift: float = 0.0


def estimate_clock(heard: Rhythm, windows: Rhythm, reference: Rhythm) -> Clock | None:
    """None if no offset stands out. `heard` is the recording's beats, and `windows` its series of rates."""
    return _by_beats(heard, reference) if reference.has_beats else _by_rates(windows, reference)


def _sampled(rhythm: Rhythm) -> tuple[float, Floats]:
    """When it begins, and its rate at each step."""
    return rhythm.times_s[0], rhythm.bpm_at(np.arange(rhythm.times_s[0], rhythm.times_s[-1], _STEP_S))


def _squared_difference(ours: Floats, theirs: Floats) -> tuple[Floats, Floats]:
    """Each shift of theirs in seconds, and the mean squared difference there. A small overlap counts against it."""
    from scipy.signal import fftconvolve

    def summed(first: Floats, second: Floats) -> Floats:
        return np.asarray(fftconvolve(first, second[::-1]))

    a, b, has_a, has_b = np.nan_to_num(ours), np.nan_to_num(theirs), np.isfinite(ours) * 1.0, np.isfinite(theirs) * 1.0
    share = np.rint(summed(has_a, has_b)) / max(1, min(has_a.sum(), has_b.sum()))
    squares = np.maximum(summed(a * a, has_b) + summed(has_a, b * b) - 2 * summed(a, b), 0)
    misfit = np.where(share >= 0.5, squares / np.maximum(share, 0.5) ** 2, np.inf)
    return np.arange(1 - len(theirs), len(ours), dtype=np.float64) * _STEP_S, misfit


def _without_outliers(rhythm: Rhythm) -> Rhythm:
    """Without the odd wrong beat, whose square would outweigh all else."""
    from scipy.ndimage import median_filter

    usual = median_filter(np.nan_to_num(rhythm.intervals_s, nan=np.nanmedian(rhythm.intervals_s)), 9)
    return Rhythm(rhythm.times_s, np.clip(rhythm.intervals_s, 0.75 * usual, 1.25 * usual), rhythm.has_beats)


def _by_rates(windows: Rhythm, reference: Rhythm) -> Clock | None:
    if min(np.isfinite(one.intervals_s).sum() for one in (windows, reference)) < 2:
        return None
    start_s, ours = _sampled(_without_outliers(windows))
    their_s = np.arange(reference.times_s[0], reference.times_s[-1], _STEP_S)
    theirs = reference.bpm_over(their_s - WINDOW_S / 2)
    shifts_s, misfit = _squared_difference(ours, theirs)
    offset_s = float(start_s - their_s[0] + shifts_s[misfit.argmin()])
    pairs = np.array([ours, reference.bpm_over(start_s + _STEP_S * np.arange(len(ours)) - offset_s - WINDOW_S / 2)])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if np.isinf(misfit.min()) or pairs.shape[1] * _STEP_S < _SHORTEST_SERIES_S or pairs.std(axis=1).min() < 0.5:
        return None
    return Clock(offset_s) if np.corrcoef(pairs)[0, 1] >= _LEAST_CORRELATION else None


def _residuals(ours_s: Floats, theirs_s: Floats) -> Floats:
    """From the nearest of theirs to each of ours."""
    after = np.clip(np.searchsorted(theirs_s, ours_s), 1, len(theirs_s) - 1)
    early, late = ours_s - theirs_s[after - 1], ours_s - theirs_s[after]
    return np.where(np.abs(early) < np.abs(late), early, late)


def _by_beats(heard: Rhythm, reference: Rhythm) -> Clock | None:
    """The rates propose offsets, and the beats choose among them. A long recording is tried piece by piece."""
    known = np.isfinite(heard.intervals_s)
    if min(known.sum(), np.isfinite(reference.intervals_s).sum()) < _FEWEST_BEATS:
        return None
    pieces = (heard.times_s - heard.times_s[0]) // _PIECE_S
    theirs = _sampled(_without_outliers(reference))
    for piece in np.argsort(-np.bincount(pieces[known].astype(int)), kind="stable"):
        inside = pieces == piece
        part = Rhythm(heard.times_s[inside], heard.intervals_s[inside])
        if known[inside].sum() >= _FEWEST_BEATS and (offset_s := _best_offset(part, reference, theirs)) is not None:
            return _fit_drift(heard.times_s[known], reference.times_s, offset_s, float(np.median(part.times_s)))
    return None


def _best_offset(heard: Rhythm, reference: Rhythm, theirs: tuple[float, Floats]) -> float | None:
    start_s, ours = _sampled(_without_outliers(heard))
    shifts_s, misfit = _squared_difference(ours, theirs[1])
    best = np.argsort(misfit)[:_CANDIDATES]
    coarse_s = start_s - theirs[0] + shifts_s[best[np.isfinite(misfit[best])]]
    offsets_s = np.unique(np.round(coarse_s[:, None] + np.arange(-0.5, 0.5, 0.01), 2))
    if not len(offsets_s):
        return None
    residuals = _residuals(heard.times_s - offsets_s[:, None], reference.times_s)
    scores = np.exp(-0.5 * (residuals / _CLOSE_S) ** 2).sum(axis=1)
    offset_s = offsets_s[scores.argmax()]
    rival = scores[np.abs(offsets_s - offset_s) > 2 * _NEAR_S].max(initial=0)
    overlap = np.isfinite(reference.bpm_at(heard.times_s - offset_s)).sum()
    return float(offset_s) if scores.max() >= max(_LEAST_MATCHED * overlap, _LEAST_LEAD * rival) else None


def _fit_drift(ours_s: Floats, theirs_s: Floats, offset_s: float, middle_s: float) -> Clock:
    """A line through the matched beats, fitted again as it reaches further from where it was found."""
    drift, reach_s = 0.0, _PIECE_S / 2
    while True:
        near_s = ours_s[np.abs(ours_s - middle_s) <= reach_s]
        residuals = _residuals(near_s, theirs_s * (1 + drift) + offset_s)
        near_s, residuals = near_s[np.abs(residuals) <= _NEAR_S], residuals[np.abs(residuals) <= _NEAR_S]
        if len(near_s) >= _FEWEST_BEATS:
            slope, shift_s = (
                np.polyfit(near_s, residuals, 1) if np.ptp(near_s) > _PIECE_S / 2 else (0, np.median(residuals))
            )
            drift, offset_s = (1 + drift) * (1 + slope) - 1, offset_s * (1 + slope) + shift_s
        if reach_s >= np.ptp(ours_s):
            return Clock(float(offset_s), float(drift))
        reach_s *= 2
