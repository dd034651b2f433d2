"""The figures of agreement with a reference. docs/reference/scores.md defines each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.results import Window, rhythm_of
from phonokit.analysis.rhythms import WINDOW_S, Rhythm, window_starts_s
from phonokit_reference.filters import Floats

MATCH_S = 0.1
_LIMITS_SD = 1.96


@dataclass(frozen=True)
class Agreement:
    """Of `pairs` rates with the reference's. `mde_bpm` is the bias; `lower_bpm` and `upper_bpm` are the 95% limits."""

    pairs: int
    mde_bpm: float | None
    mae_bpm: float | None
    mape_percent: float | None
    within_10_percent: float | None
    lower_bpm: float | None
    upper_bpm: float | None


@dataclass(frozen=True)
class Pairs:
    """One recording by one method, beside its reference. The rows are (time in s, reference's bpm, method's or NaN)."""

    windows: Floats
    intervals: Floats
    matched_beats: int
    all_beats: int  # The reference's and the method's together.


def windows_on_grid(result: Analysis) -> list[Window | None]:
    """Every method is judged on the same windows. Each takes the nearest reported one that covers half of it."""
    starts_s, reported = window_starts_s(result.duration_s), result.heart_rate
    if not reported:
        return [None] * len(starts_s)
    spans = np.array([(window.start_s, window.end_s) for window in reported])
    near = np.searchsorted(spans.mean(axis=1), starts_s + WINDOW_S / 2)[:, None] + np.arange(-2, 2)
    near, starts_s = np.clip(near, 0, len(reported) - 1), starts_s[:, None]
    covers = np.minimum(spans[near, 1], starts_s + WINDOW_S) - np.maximum(spans[near, 0], starts_s) >= WINDOW_S / 2
    choice = np.where(covers, np.abs(spans[near].mean(axis=2) - starts_s - WINDOW_S / 2), np.inf).argmin(axis=1)
    return [reported[near[row, at]] if covers[row, at] else None for row, at in enumerate(choice)]


def pair_up(result: Analysis, reference: Rhythm) -> Pairs:
    """Set a result beside its reference, wherever the reference has a rate."""
    starts_s, heard = window_starts_s(result.duration_s), rhythm_of(result)
    rates = np.array([window and window.bpm for window in windows_on_grid(result)], float)
    windows = np.column_stack([starts_s + WINDOW_S / 2, reference.bpm_over(starts_s), rates])
    middles_s = heard.times_s - heard.intervals_s / 2
    intervals = np.column_stack([middles_s, reference.bpm_at(middles_s), 60 / heard.intervals_s])
    matched = total = 0
    if reference.has_beats:
        true_s = reference.times_s[(reference.times_s >= -MATCH_S) & (reference.times_s <= result.duration_s + MATCH_S)]
        around = np.isfinite([reference.bpm_at(heard.times_s + shift_s) for shift_s in (-MATCH_S, 0, MATCH_S)])
        found_s = heard.times_s[around.any(axis=0)]
        matched, total = _matches(found_s.tolist(), true_s.tolist()), len(found_s) + len(true_s)
    return Pairs(windows[np.isfinite(windows[:, 1])], intervals[np.isfinite(intervals[:, 1])], matched, total)


def _matches(found_s: list[float], true_s: list[float]) -> int:
    """How many beats can be paired, with each beat in at most one pair."""
    count = 0
    while found_s and true_s:
        lead_s = found_s[-1] - true_s[-1]
        count += abs(lead_s) <= MATCH_S
        if lead_s >= -MATCH_S:
            found_s.pop()
        if lead_s <= MATCH_S:
            true_s.pop()
    return count


def is_right(windows: Floats) -> np.ndarray:
    """Within 10% or 5 bpm. No reading is a miss."""
    return np.abs(windows[:, 2] - windows[:, 1]) <= np.maximum(5, windows[:, 1] / 10)


def agreement(rows: Floats) -> Agreement:
    _, true, found = rows[np.isfinite(rows[:, 2])].T
    errors = found - true
    if not len(errors):
        return Agreement(0, None, None, None, None, None, None)
    bias, shares = errors.mean(), np.abs(errors) / true
    spread = _LIMITS_SD * errors.std(ddof=1) if len(errors) > 1 else np.nan
    figures = (bias, np.abs(errors).mean(), 100 * shares.mean(), np.mean(shares <= 0.1), bias - spread, bias + spread)
    return Agreement(len(errors), *map(_rounded, figures))


def figures(recordings: Sequence[Pairs], has_beats: bool) -> dict[str, Any]:
    """The figures of a `Score`, by their names. The recordings' windows and beats are pooled."""
    windows = np.concatenate([one.windows for one in recordings])
    answered = [rows for one in recordings if len(rows := one.windows[np.isfinite(one.windows[:, 2])])]
    share = sum(map(len, answered)) / len(windows) if len(windows) else np.nan
    beats = sum(one.all_beats for one in recordings) if has_beats else 0
    return {
        "recordings": len(recordings),
        "windows": len(windows),
        "answered": _rounded(share),
        "missing_share": _rounded(1 - share),
        "within": _rounded(is_right(windows).mean()) if len(windows) else None,
        "beat_f1": _rounded(2 * sum(one.matched_beats for one in recordings) / beats) if beats else None,
        "average": agreement(windows),
        "instantaneous": agreement(np.concatenate([one.intervals for one in recordings])),
        "whole": agreement(np.reshape([rows.mean(axis=0) for rows in answered], (-1, 3))),
    }


def _rounded(value: float) -> float | None:
    return round(float(value), 6) + 0.0 if np.isfinite(value) else None
