"""How a method's events become windows, beats and a summary."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean, median, stdev

from phonokit.analysis.pipelines import Event
from phonokit.analysis.results import Beat, Ecg, Gap, Summary, Window
from phonokit.recordings.recording import Recording
from phonokit_core import events

TRUSTED_CONFIDENCE = events.TRUSTED_PERCENT / 100
_FEWEST_FOR_VARIABILITY = 3
_R_TO_S1_LIMITS_S = (-0.05, 0.25)  # An S1 outside these does not belong to the R peak.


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


def to_beat(beat: events.Beat, follows: bool = True, confirmed: bool = True) -> Beat:
    """`follows` says that the beat before was kept, and `confirmed` that there is a rate around this one."""
    interval_ms, confidence = beat.interval_ms if follows else None, _share(beat.confidence)
    return Beat(
        beat.s1_ms / 1000,
        None if beat.s2_ms is None else beat.s2_ms / 1000,
        interval_ms,
        None if interval_ms is None else round(60_000 / interval_ms, 1),
        confidence,
        confirmed and (confidence is None or confidence >= TRUSTED_CONFIDENCE),
    )


def interpret(
    found: Iterable[Event], has_beats: bool = True
) -> tuple[tuple[Window, ...], tuple[Beat, ...], Summary, float]:
    """Gives the windows, the beats, their summary, and the share that is missing.

    A beat is kept only if it lies in a window that has a rate. The last window also covers the sound after it.
    """
    found = list(found)
    windows = tuple(to_window(event) for event in found if isinstance(event, events.Rate))
    starts, ends = [window.start_s for window in windows], [window.end_s for window in windows[:-1]]
    beats: list[Beat] = []
    kept: list[bool] = []  # For each step from one beat to the next, whether it is an interval.
    follows = False
    for event in (event for event in found if isinstance(event, events.Beat)):
        s1_s = event.s1_ms / 1000
        confirmed = any(window.bpm for window in windows[bisect_left(ends, s1_s) : bisect_right(starts, s1_s)])
        if confirmed:
            beats.append(to_beat(event, follows))
            if follows:
                kept.append(beats[-1].interval_ms is not None)
        follows = confirmed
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
    return summary_of([beat.interval_ms if a.trusted and beat.trusted else None for a, beat in pairwise(beats)])


def summary_of(series: list[int | None]) -> Summary:
    """`series` has successive intervals in ms, with None where one is unknown."""
    intervals = [interval for interval in series if interval]
    changes = [second - first for first, second in pairwise(series) if first and second]
    return Summary(
        round(60_000 / fmean(intervals), 2) if intervals else None,
        round(fmean(change**2 for change in changes) ** 0.5, 1) if len(changes) >= _FEWEST_FOR_VARIABILITY else None,
        round(stdev(intervals), 1) if len(intervals) > _FEWEST_FOR_VARIABILITY else None,
    )
