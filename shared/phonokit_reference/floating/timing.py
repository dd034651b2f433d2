"""A beat's time from a running template of S1, in floating point."""

import numpy as np
from scipy.signal import argrelmax

from phonokit_core.track import LOW_STEP_MS, TEMPLATE_REACH, TEMPLATE_SAMPLES, TEMPLATE_SPAN
from phonokit_core.track.timing import FIRST_CHANGE_MS, LARGEST_DRIFT_MS, LOOSE_MS
from phonokit_reference import filters
from phonokit_reference.filters import Floats
from phonokit_reference.track_model import TIMING


class Template:
    """`low` is the 250 Hz copy, up to the end of the sound. It lags the sound by `delay_ms`."""

    def __init__(self, low: Floats, delay_ms: float) -> None:
        self._low, self._delay_ms, self._taps = low, delay_ms, filters.template_filter()
        self._shape, self._count = np.zeros(TEMPLATE_SAMPLES), 0
        self._drift_ms = self._shift_ms = self._last_ms = self._interval_ms = 0.0
        self._change_ms = float(FIRST_CHANGE_MS)

    def place(self, time_ms: float, follows: bool) -> tuple[float, float]:
        """The beat's time and its error."""
        guess_ms = time_ms + self._drift_ms
        first = round((guess_ms + self._delay_ms) / LOW_STEP_MS - (TEMPLATE_SPAN - 1) / 2)
        found_ms, error_ms = guess_ms, 2 * TIMING.network_ms
        if 0 <= first <= len(self._low) - TEMPLATE_SPAN:
            segment = np.correlate(self._low[first : first + TEMPLATE_SPAN], self._taps)
            segment /= np.abs(segment).max() + 1e-12
            lags, likeness, variances = self._fits(segment)
            times_ms = (first + (TEMPLATE_SPAN - 1) / 2 + lags - TEMPLATE_REACH) * LOW_STEP_MS - self._delay_ms
            options_ms = np.append(times_ms, guess_ms)
            boosted = likeness + TIMING.boost * likeness / (1.05 - likeness)
            scores = np.append(boosted - TIMING.distance * ((times_ms - guess_ms) / 40) ** 2, TIMING.unmatched)
            if follows and self._interval_ms:
                change_ms = np.abs(options_ms - self._last_ms - self._interval_ms)
                scores -= TIMING.rhythm * np.minimum(2, change_ms / (self._change_ms + 3))
            weights, vague = 2 ** (scores / TIMING.halving), TIMING.network_ms**2
            found_ms = float(np.average(options_ms, weights=weights))
            squares = (options_ms - found_ms) ** 2 + np.append(np.minimum(variances, vague), vague)
            error_ms = float(np.sqrt(np.average(squares, weights=weights))) if self._count else 0
            best = scores[:-1].argmax() if len(lags) else -1
            self._learn(segment, np.append(lags, TEMPLATE_REACH)[best], options_ms[best] - time_ms)
        interval_ms = found_ms - self._last_ms if follows else 0
        if interval_ms and self._interval_ms:
            self._change_ms += (
                min(abs(interval_ms - self._interval_ms), 3 * self._change_ms + 5) - self._change_ms
            ) / 8
        self._last_ms, self._interval_ms = found_ms, interval_ms
        return max(0, found_ms - self._shift_ms), error_ms

    def _fits(self, segment: Floats) -> tuple[Floats, Floats, Floats]:
        """For each peak of the correlation with the template: its lag, its height, and the variance of its time."""
        sums = np.correlate(segment, self._shape)
        at = np.array([lag for lag in argrelmax(sums)[0] if sums[lag] > 0], int)
        curvature = 2 * sums[at] - sums[at - 1] - sums[at + 1]
        shift = (sums[at + 1] - sums[at - 1]) / (2 * curvature)
        size = np.linalg.norm(segment[TEMPLATE_REACH:-TEMPLATE_REACH]) * np.linalg.norm(self._shape) + 1e-12
        likeness = np.clip((sums[at] + curvature * shift**2 / 2) / size, 0.004, 0.99)
        return at + shift, likeness, TIMING.blur * LOW_STEP_MS**2 * (1 / likeness - 1) * sums[at] / curvature

    def _learn(self, segment: Floats, lag: float, offset_ms: float) -> None:
        self._count = min(self._count + 1, TIMING.memory)
        beat = np.interp(lag + np.arange(TEMPLATE_SAMPLES), np.arange(len(segment)), segment)
        self._shape += (beat - self._shape) / self._count
        self._drift_ms += (offset_ms - self._drift_ms) / self._count
        self._drift_ms = max(-LARGEST_DRIFT_MS, min(LARGEST_DRIFT_MS, self._drift_ms))
        if abs(self._drift_ms - self._shift_ms) > LOOSE_MS:
            self._shift_ms += np.sign(self._drift_ms - self._shift_ms)
