"""What a method found in a recording, in seconds and bpm."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from phonokit.analysis.rhythms import Rhythm
from phonokit.analysis.variability import well_timed
from phonokit.tables import Result
from phonokit_reference.filters import Floats


@dataclass(frozen=True)
class Window:
    """The rate over a stretch of time, or the reason for none. `contact` has one state for each heart channel."""

    start_s: float
    end_s: float
    bpm: float | None
    confidence: float | None
    reason: str | None
    contact: tuple[str, ...]


@dataclass(frozen=True)
class Beat:
    """One heartbeat. `interval_ms` and `bpm` go back to the beat before, and are None if one may be missing between.

    `timing_error_ms` is the likely error of `s1_s` beside the other beats', from a method that estimates it.
    """

    s1_s: float
    s2_s: float | None
    interval_ms: int | None
    bpm: float | None
    confidence: float | None
    trusted: bool
    timing_error_ms: int | None = None


@dataclass(frozen=True)
class Heard:
    """A beat as it is first heard, with a provisional rate. A `Beat` may later confirm it, or move it."""

    s1_s: float
    bpm: float | None


@dataclass(frozen=True)
class Summary:
    """From the intervals between trusted, consecutive beats. Each is None when there are too few.

    Variability takes only the beats that are timed well enough. If that gives no RMSSD, `variability_reason` says why.
    The `normal` figures leave out the `premature_beats`. `irregular_rhythm` is a mark for a reader, and no diagnosis.
    """

    bpm: float | None
    rmssd_ms: float | None
    sdnn_ms: float | None
    # Left out of comparisons, so that a summary equals one that is made from the three figures above.
    variability_reason: str | None = field(default=None, compare=False)
    rmssd_normal_ms: float | None = field(default=None, compare=False)
    sdnn_normal_ms: float | None = field(default=None, compare=False)
    premature_beats: int | None = field(default=None, compare=False)
    irregular_rhythm: bool | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Ecg:
    """`bpm` is 60 over the mean R-R interval. `r_to_s1_ms` is the median time to the middle of a trusted S1."""

    r_peaks_s: tuple[float, ...]
    bpm: float | None
    r_to_s1_ms: float | None


@dataclass(frozen=True)
class Gap:
    """A stretch in which samples were missing."""

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Findings(Result):
    """The data of an `Analysis`, from which its figure is drawn.

    The method ran at `rate_hz`, and `gains` are the factors that fitted each channel that it took to int16.

    The arrays have NaN where the tuples have None.
    """

    file: str | None
    duration_s: float
    profile: str
    method: str
    settings: dict[str, Any]
    arithmetic: str
    rate_hz: int
    gains: tuple[float, ...]
    heart_rate: tuple[Window, ...]
    beats: tuple[Beat, ...]
    summary: Summary
    missing_share: float
    ecg: Ecg | None
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]
    channels: tuple[str, ...]
    input_rate_hz: float
    version: str
    plan_sha256: str | None
    model_sha256: str | None

    @property
    def time_s(self) -> Floats:
        """The middle of each window."""
        return np.array([(window.start_s + window.end_s) / 2 for window in self.heart_rate], float)

    @property
    def bpm(self) -> Floats:
        """Each window's rate."""
        return np.array([window.bpm for window in self.heart_rate], float)

    @property
    def s1_s(self) -> Floats:
        return np.array([beat.s1_s for beat in self.beats], float)

    @property
    def s2_s(self) -> Floats:
        return np.array([beat.s2_s for beat in self.beats], float)

    @property
    def intervals_ms(self) -> Floats:
        """Those between trusted, consecutive beats, from which the summary's rate comes."""
        intervals_s = rhythm_of(self).intervals_s
        return np.round(1000 * intervals_s[np.isfinite(intervals_s)], 3)

    @property
    def interval_times_s(self) -> Floats:
        """When each of `intervals_ms` ends."""
        rhythm = rhythm_of(self)
        return rhythm.times_s[np.isfinite(rhythm.intervals_s)]

    def to_neurokit(self) -> dict[str, Floats]:
        """The intervals of the summary's variability, for NeuroKit2's `hrv` functions.

        The times tell those functions which intervals do not follow one another.
        """
        rhythm = rhythm_of(self)
        intervals_ms = np.round(1000 * rhythm.intervals_s, 3)
        if self.beats:
            intervals_ms = well_timed(intervals_ms, timing_errors_ms(self.beats))
        known = np.isfinite(intervals_ms)
        return {"RRI": intervals_ms[known], "RRI_Time": rhythm.times_s[known]}


def rhythm_of(result: Findings) -> Rhythm:
    """Its S1s, or from an ECG alone, its R peaks."""
    if result.method == "ecg" and result.ecg:
        return Rhythm.of_beats(result.ecg.r_peaks_s, [(gap.start_s, gap.end_s) for gap in result.gaps])
    return Rhythm(result.s1_s, trusted_intervals_ms(result.beats) / 1000)


def trusted_intervals_ms(beats: Sequence[Beat]) -> Floats:
    """For each beat, the interval that it ends, or NaN."""
    known = [beat.interval_ms if before.trusted and beat.trusted else None for before, beat in pairwise(beats)]
    return np.array([None, *known][: len(beats)], float)


def timing_errors_ms(beats: Sequence[Beat]) -> Floats:
    """A beat whose method gives no estimate is taken as it is."""
    return np.array([beat.timing_error_ms or 0 for beat in beats], float)
