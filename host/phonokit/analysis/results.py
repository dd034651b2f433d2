"""What a method found in a recording, in seconds and bpm."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from phonokit.analysis.rhythms import Rhythm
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
    """One heartbeat. `interval_ms` and `bpm` go back to the beat before, and are None if one may be missing between."""

    s1_s: float
    s2_s: float | None
    interval_ms: int | None
    bpm: float | None
    confidence: float | None
    trusted: bool


@dataclass(frozen=True)
class Summary:
    """From the intervals between trusted, consecutive beats. Each is None when there are too few."""

    bpm: float | None
    rmssd_ms: float | None
    sdnn_ms: float | None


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
        """Those between trusted, consecutive beats, which the summary is made of."""
        intervals_s = rhythm_of(self).intervals_s
        return np.round(1000 * intervals_s[np.isfinite(intervals_s)], 3)

    @property
    def interval_times_s(self) -> Floats:
        """When each of `intervals_ms` ends."""
        rhythm = rhythm_of(self)
        return rhythm.times_s[np.isfinite(rhythm.intervals_s)]

    def to_neurokit(self) -> dict[str, Floats]:
        """For NeuroKit2's `hrv` functions. The times tell them which intervals do not follow one another."""
        return {"RRI": self.intervals_ms, "RRI_Time": self.interval_times_s}


def rhythm_of(result: Findings) -> Rhythm:
    """Its S1s, or from an ECG alone, its R peaks."""
    if result.method == "ecg" and result.ecg:
        return Rhythm.of_beats(result.ecg.r_peaks_s, [(gap.start_s, gap.end_s) for gap in result.gaps])
    known = [beat.interval_ms if before.trusted and beat.trusted else None for before, beat in pairwise(result.beats)]
    return Rhythm(result.s1_s, np.array([None, *known][: len(result.beats)], float) / 1000)
