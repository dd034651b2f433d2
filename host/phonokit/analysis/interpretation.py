"""How a method's events become windows, beats and a summary."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from phonokit.analysis.pipelines import Event
from phonokit.analysis.results import Beat, Ecg, Gap, Heard, Summary, Window, timing_errors_ms, trusted_intervals_ms
from phonokit.analysis.variability import (
    TIMING_NOISE,
    TOO_FEW_BEATS,
    is_irregular,
    premature,
    variability,
    without_premature,
)
from phonokit.recordings.recording import Recording
from phonokit_core import events
from phonokit_core.beat_gate import BeatGate
from phonokit_reference.filters import Floats

TRUSTED_CONFIDENCE = events.TRUSTED_PERCENT / 100
_LEEWAY = 0.08  # The beats' mean rate may lie this far outside the windows' rates.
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


def to_beat(beat: events.Beat, confirmed: bool = True) -> Beat:
    """`confirmed` says that there is a rate around it."""
    confidence = _share(beat.confidence)
    return Beat(
        beat.s1_ms / 1000,
        None if beat.s2_ms is None else beat.s2_ms / 1000,
        beat.interval_ms,
        None if beat.interval_ms is None else round(60_000 / beat.interval_ms, 1),
        confidence,
        confirmed and (confidence is None or confidence >= TRUSTED_CONFIDENCE),
        beat.timing_error_ms,
    )


def to_heard(heard: events.Heard) -> Heard:
    return Heard(heard.s1_ms / 1000, None if heard.centi_bpm is None else heard.centi_bpm / 100)


def interpret(
    found: Iterable[Event], has_beats: bool = True
) -> tuple[tuple[Window, ...], tuple[Beat, ...], Summary, float]:
    """Gives the windows, the beats that a window with a rate confirms, their summary, and the share that is missing."""
    found, gate = list(found), BeatGate()
    windows = tuple(to_window(event) for event in found if isinstance(event, events.Rate))
    beats = tuple(to_beat(event) for event in gate.push(found) + gate.finish() if isinstance(event, events.Beat))
    by_time = {beat.s1_s: beat for beat in beats}
    offered = [by_time.get(event.s1_ms / 1000) for event in found if isinstance(event, events.Beat)]
    linked = [beat.interval_ms is not None for before, beat in pairwise(offered) if before and beat]
    rates = [window.bpm for window in windows if window.bpm]
    summary = summary_of(trusted_intervals_ms(beats), timing_errors_ms(beats))
    if rates and (not has_beats or _contradicts(summary.bpm, rates)):
        summary = Summary(round(fmean(rates), 2), None, None, TIMING_NOISE if has_beats else TOO_FEW_BEATS)
    return windows, beats, summary, round(1 - len(rates) / max(1, len(windows)) * fmean(linked or [1]), 4)


def _contradicts(bpm: float | None, rates: list[float]) -> bool:
    """Then the beats are not those that the windows, with more hindsight, took for the heart's."""
    return bpm is not None and not (1 - _LEEWAY) * min(rates) <= bpm <= (1 + _LEEWAY) * max(rates)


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


def summary_of(intervals_ms: Floats, errors_ms: Floats) -> Summary:
    """For each beat, it takes the interval that it ends, or NaN, and the error of its time."""
    if not np.isfinite(intervals_ms).any():
        return Summary(None, None, None, TOO_FEW_BEATS)
    return Summary(
        round(60_000 / float(np.nanmean(intervals_ms)), 2),
        *variability(intervals_ms, errors_ms),
        *variability(without_premature(intervals_ms), errors_ms)[:2],
        int(premature(intervals_ms).sum()),
        is_irregular(intervals_ms),
    )
