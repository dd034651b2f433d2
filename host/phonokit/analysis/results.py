"""What `analyze` returns."""

from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from phonokit.analysis.rhythms import Rhythm
from phonokit_reference.filters import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
class Analysis:
    """The method ran at `rate_hz`, and `gains` are the factors that fitted each channel that it took to int16.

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

    def plot(self, sound: ArrayLike | None = None) -> "Figure":
        """The report's pictures, as a pyplot figure. A file is read again; for an array's waveform, pass it again."""
        from matplotlib import pyplot

        from phonokit.analysis.figure import draw

        return draw(pyplot.figure(), self, sound)

    def to_dict(self) -> dict[str, Any]:
        """What `analyze --json` prints."""
        return asdict(self)


def rhythm_of(result: Analysis) -> Rhythm:
    """Its S1s, or from an ECG alone, its R peaks."""
    if result.method == "ecg" and result.ecg:
        return Rhythm.of_beats(result.ecg.r_peaks_s, [(gap.start_s, gap.end_s) for gap in result.gaps])
    known = [beat.interval_ms if before.trusted and beat.trusted else None for before, beat in pairwise(result.beats)]
    return Rhythm(result.s1_s, np.array([None, *known][: len(result.beats)], float) / 1000)


def analysis_from(values: dict[str, Any]) -> Analysis:
    """The reverse of `to_dict`, after a trip through JSON."""

    def frozen(record: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in record.items()}

    lists = {"heart_rate": Window, "beats": Beat, "gaps": Gap}
    parts: dict[str, Any] = {key: [kind(**frozen(one)) for one in values[key]] for key, kind in lists.items()}
    parts |= {"summary": Summary(**values["summary"]), "ecg": values["ecg"] and Ecg(**frozen(values["ecg"]))}
    return Analysis(**frozen(values | parts))
