"""What `analyze` returns, and how a method's events become that."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from statistics import fmean, median, stdev
from typing import Any

from phonokit.pipelines import Event
from phonokit.recording import Recording
from phonokit_core import events

TRUSTED_CONFIDENCE = events.TRUSTED_PERCENT / 100
_FEWEST_FOR_VARIABILITY = 3
_R_TO_S1_LIMITS_S = (-0.05, 0.25)  # An S1 outside these does not belong to the R peak.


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
    """A stretch in which samples were not numbers."""

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Analysis:
    """The method ran at `rate_hz`, and `gains` are the factors that fitted each channel that it took to int16."""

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

    def to_dict(self) -> dict[str, Any]:
        """What `analyze --json` prints."""
        return asdict(self)


def _share(percent: int | None) -> float | None:
    return None if percent is None else percent / 100


def to_window(rate: events.Rate) -> Window:
    return Window(
        rate.start_ms / 1000,
        rate.end_ms / 1000,
        None if rate.centi_bpm is None else rate.centi_bpm / 100,
        _share(rate.confidence),
        None if rate.reason == events.GOOD else events.STATE_NAMES[rate.reason],
        tuple(events.STATE_NAMES[state] for state in rate.contact),
    )


def to_beat(beat: events.Beat, follows: bool = True, vouched: bool = True) -> Beat:
    """`follows` says that the beat before was kept, and `vouched` that there is a rate around this one."""
    interval_ms, confidence = beat.interval_ms if follows else None, _share(beat.confidence)
    return Beat(
        beat.s1_ms / 1000,
        None if beat.s2_ms is None else beat.s2_ms / 1000,
        interval_ms,
        None if interval_ms is None else round(60_000 / interval_ms, 1),
        confidence,
        vouched and (confidence is None or confidence >= TRUSTED_CONFIDENCE),
    )


def interpret(
    found: Iterable[Event], has_beats: bool = True
) -> tuple[tuple[Window, ...], tuple[Beat, ...], Summary, float]:
    """A beat is kept only if a window with a rate vouches for it. The last window vouches for the sound after it."""
    found = list(found)
    windows = tuple(to_window(event) for event in found if isinstance(event, events.Rate))
    starts, ends = [window.start_s for window in windows], [window.end_s for window in windows[:-1]]
    beats: list[Beat] = []
    kept: list[bool] = []  # For each step from one beat to the next, whether it is an interval.
    follows = False
    for event in (event for event in found if isinstance(event, events.Beat)):
        s1_s = event.s1_ms / 1000
        vouched = any(window.bpm for window in windows[bisect_left(ends, s1_s) : bisect_right(starts, s1_s)])
        if vouched:
            beats.append(to_beat(event, follows))
            kept += [beats[-1].interval_ms is not None] * follows
        follows = vouched
    rates = [window.bpm for window in windows if window.bpm]
    summary = summarise(beats) if has_beats or not rates else Summary(round(fmean(rates), 2), None, None)
    return windows, tuple(beats), summary, round(1 - len(rates) / max(1, len(windows)) * fmean(kept or [1]), 4)


def read_ecg(found: Iterable[Event], beats: Iterable[Beat]) -> Ecg:
    peaks = [event for event in found if isinstance(event, events.RPeak)]
    times, intervals = [peak.time_ms / 1000 for peak in peaks], [p.interval_ms for p in peaks if p.interval_ms]
    delays = []
    for beat in beats:
        before = bisect_right(times, beat.s1_s - _R_TO_S1_LIMITS_S[0]) - 1
        if beat.trusted and before >= 0 and beat.s1_s - times[before] <= _R_TO_S1_LIMITS_S[1]:
            delays.append(1000 * (beat.s1_s - times[before]))
    bpm = round(60_000 / fmean(intervals), 2) if intervals else None
    return Ecg(tuple(times), bpm, round(median(delays), 1) if delays else None)


def gaps_of(recording: Recording) -> tuple[Gap, ...]:
    return tuple(Gap(round(start, 6), round(end, 6)) for start, end in recording.gaps)


def summarise(beats: list[Beat]) -> Summary:
    series = [beat.interval_ms if before.trusted and beat.trusted else None for before, beat in pairwise(beats)]
    intervals = [interval for interval in series if interval]
    changes = [second - first for first, second in pairwise(series) if first and second]
    return Summary(
        round(60_000 / fmean(intervals), 2) if intervals else None,
        round(fmean(change**2 for change in changes) ** 0.5, 1) if len(changes) >= _FEWEST_FOR_VARIABILITY else None,
        round(stdev(intervals), 1) if len(intervals) > _FEWEST_FOR_VARIABILITY else None,
    )
