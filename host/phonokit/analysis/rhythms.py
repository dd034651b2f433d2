"""A heart's rhythm, as beats or as a series of rates, and the rate that it gives at a time or over a window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phonokit_reference.filters import Floats

WINDOW_S, HOP_S = 10, 5
INTERVAL_LIMITS_S = (0.2, 3.0)  # Outside these, beats are missing or spurious.
_FEWEST_BEATS, _LEAST_SPAN_S = 4, 7  # For a window to have a rate.
_LONGEST_STEP_S = 15  # Between two rates of a series.


def window_starts_s(duration_s: float) -> Floats:
    return np.arange(0, int(duration_s + 0.01) - WINDOW_S + 1, HOP_S, dtype=float)


@dataclass(frozen=True)
class Rhythm:
    """`intervals_s` has each beat's time since the one before, or NaN. For a series, it has 60 over each rate."""

    times_s: Floats
    intervals_s: Floats
    has_beats: bool = True

    @staticmethod
    def of_beats(times_s: ArrayLike, gaps: Sequence[tuple[float, float]] = ()) -> "Rhythm":
        times = np.unique(np.asarray(times_s, float))
        intervals = np.diff(times, prepend=np.nan)
        intervals[intervals > INTERVAL_LIMITS_S[1]] = np.nan
        for start_s, end_s in (gap for gap in gaps if gap[1] - gap[0] > INTERVAL_LIMITS_S[0] / 4):
            intervals[np.searchsorted(times, start_s) : np.searchsorted(times, end_s) + 1] = np.nan
        return Rhythm(times, intervals)

    def moved(self, offset_s: float, drift: float = 0.0) -> "Rhythm":
        """Rates stay as the reference's own clock measured them."""
        return Rhythm(self.times_s * (1 + drift) + offset_s, self.intervals_s, self.has_beats)

    def bpm_at(self, times_s: Floats) -> Floats:
        """That of the interval around each time. A series is interpolated."""
        if len(self.times_s) < 2:
            return np.full(np.shape(times_s), np.nan)
        after = np.clip(np.searchsorted(self.times_s, times_s), 1, len(self.times_s) - 1)
        inside = (times_s >= self.times_s[0]) & (times_s <= self.times_s[-1])
        if self.has_beats:
            return np.where(inside, 60 / self.intervals_s[after], np.nan)
        inside &= self.times_s[after] - self.times_s[after - 1] <= _LONGEST_STEP_S
        return np.where(inside, np.interp(times_s, self.times_s, 60 / self.intervals_s), np.nan)

    def bpm_over(self, starts_s: Floats) -> Floats:
        """Each window's mean rate, or NaN if too little of it is known."""
        if not self.has_beats:
            rates = self.bpm_at(starts_s[:, None] + np.arange(0.5, WINDOW_S))
            known = np.isfinite(rates).sum(axis=1)
            return np.nansum(rates, axis=1) / np.where(known >= _LEAST_SPAN_S, known, np.nan)
        if not len(self.times_s):
            return np.full(len(starts_s), np.nan)
        first = np.minimum(np.searchsorted(self.times_s, starts_s), len(self.times_s) - 1)
        last = np.maximum(np.searchsorted(self.times_s, starts_s + WINDOW_S, "right") - 1, first)
        span_s, unknown = self.times_s[last] - self.times_s[first], np.cumsum(np.isnan(self.intervals_s))
        enough = (last - first + 1 >= _FEWEST_BEATS) & (span_s >= _LEAST_SPAN_S) & (unknown[last] == unknown[first])
        return 60 * (last - first) / np.where(enough, span_s, np.nan)
