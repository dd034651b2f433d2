"""`track` in floating point, on a whole recording. It shares constants with the fixed-point method, and no logic."""

from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
from scipy.special import expit

from phonokit_core import events, track as grid
from phonokit_core.events import Beat, Rate
from phonokit_core.streaming import SHORTEST_MS, TICK_MS
from phonokit_core.track import FRAME_MS, ONE_Q10, SYSTOLE_MS, TICK_FRAMES
from phonokit_core.track.beats import LARGEST_MOVE_MS
from phonokit_core.track.contact import LEAST_EVIDENCE_PERCENT
from phonokit_core.track.windows import CUES, STRONG_Q10, WEAK_Q10
from phonokit_reference import filters
from phonokit_reference.filters import Floats
from phonokit_reference.floating.chain import Peak, Search, Step, peaks
from phonokit_reference.floating.channel import Channel
from phonokit_reference.floating.features import band_levels, blend, low_copy, resample
from phonokit_reference.floating.sound import Sound
from phonokit_reference.floating.timing import Template
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.profiles import Profile
from phonokit_reference.track_model import (
    CHAIN,
    LEAST_CONFIDENCE,
    Calibration,
    chain_for,
    expected_ms,
    heart_cue,
    track_graph,
)

_TAIL_TICKS = (grid.BAND_DELAY_FRAMES + grid.LOOKAHEAD_FRAMES) // TICK_FRAMES + 3


def track(
    recording: Sound, profile: Profile, model: Model, calibration: Calibration, timed: bool = True
) -> list[Beat | Rate]:
    """Unless they are `timed`, the beats keep the network's times."""
    sound, rate_hz = recording.samples, recording.rate_hz
    end_ms, tick = len(sound) * 1000 // rate_hz, rate_hz * TICK_MS // 1000
    whole_ticks, graph = len(sound) // tick, track_graph(model)
    padding = (0, (whole_ticks + _TAIL_TICKS) * tick - len(sound)), (0, 0)
    real = np.pad(np.ones(len(sound), bool), padding[0])
    for start, stop in np.rint(recording.lost_s * rate_hz).astype(int):
        real[start:stop] = False
    sound = np.pad(sound, padding, "edge" if len(sound) else "constant")
    heard = [column if rate_hz == grid.RATE_HZ else resample(column, filters.resampler(rate_hz)) for column in sound.T]
    lows = [low_copy(column) for column in heard]
    if profile.sealed and len(lows) == 2:
        lows = blend(*lows)
    channels = [
        Channel(column.reshape(-1, tick), real, band_levels(resampled, low), graph, profile.sealed)
        for column, resampled, low in zip(sound.T, heard, lows, strict=True)
    ]

    weights = np.repeat([(channel.quality + 1 / ONE_Q10) ** 2 for channel in channels], TICK_FRAMES, axis=1)
    weights /= weights.sum(axis=0)
    mixed = np.einsum("cf,cfk->kf", weights, [channel.probability for channel in channels])
    delay_ms = filters.resampler(rate_hz).delay_ms + (grid.BAND_DELAY_FRAMES + grid.LOOKAHEAD_FRAMES) * FRAME_MS
    firsts, seconds = ([p for p in peaks(row, delay_ms, CHAIN.lowest_peak) if 0 <= p.time_ms < end_ms] for row in mixed)

    context = _context(channels, weights, delay_ms)
    search, waiting = Search(chain_for(graph)), firsts[::-1]
    low = _clearest(lows, weights)[: end_ms // grid.LOW_STEP_MS]
    template = Template(low, filters.resampler(rate_hz).delay_ms + grid.LOW_DELAY_MS) if timed else None
    columns = _columns(firsts), _columns(seconds), _between(context, 0, end_ms)
    report = _Report(search, channels, calibration, template, *columns, 1000 * recording.lost_s)
    for ticks in range(1, whole_ticks + 2):
        frames = ticks * TICK_FRAMES - grid.PEAK_REACH if ticks <= whole_ticks else np.inf
        while waiting and waiting[-1].frame < frames:
            peak = waiting.pop()
            search.add(peak, context[2, (peak.frame + grid.PEAK_REACH) // TICK_FRAMES])
        now_ms = min(frames * FRAME_MS - delay_ms, end_ms)
        search.advance(now_ms)
        report.up_to(now_ms - grid.DECISION_LAG_MS if ticks <= whole_ticks else end_ms)
    if end_ms < grid.WINDOW_MS:
        report.add_window(0, end_ms)
    return report.events


def _context(channels: list[Channel], weights: Floats, delay_ms: float) -> Floats:
    """For each tick, from the network's last frame: its time, the cue of a heart, and the expected period."""
    last = np.arange(TICK_FRAMES - 1, weights.shape[1], TICK_FRAMES)
    heart = period = np.zeros(len(last))
    if channels[0].outputs.shape[1] == grid.OUTPUTS:
        outputs = [channel.outputs[last][:, [grid.HEART, grid.PERIOD]] for channel in channels]
        heart, period = np.einsum("cf,cfk->kf", weights[:, last], outputs)
    return np.array([(last + 1 - grid.PEAK_REACH) * FRAME_MS - delay_ms, heart_cue(heart), expected_ms(period)])


def _clearest(lows: list[Floats], weights: Floats) -> Floats:
    """Tick by tick, the same channel's sound until another has three times its weight."""
    chosen, ticks = 0, []
    for tick, shares in enumerate(weights[:, ::TICK_FRAMES].T):
        chosen = int(shares.argmax()) if 3 * shares[chosen] < shares.max() else chosen
        ticks.append(lows[chosen][tick * grid.LOW_TICK_SAMPLES :][: grid.LOW_TICK_SAMPLES])
    return np.concatenate(ticks)


def _columns(found: list[Peak]) -> Floats:
    return np.reshape([(peak.time_ms, peak.strength) for peak in found], (-1, 2)).T


def _between(columns: Floats, start_ms: float, end_ms: float) -> Floats:
    return columns[:, slice(*np.searchsorted(columns[0], [start_ms, end_ms]))]


@dataclass
class _Report:
    """Turns the leading chain into events. `firsts` and `seconds` are all S1 and S2 peaks: times, then strengths."""

    search: Search
    channels: list[Channel]
    calibration: Calibration
    template: Template | None
    firsts: Floats
    seconds: Floats
    context: Floats
    lost_ms: Floats
    events: list[Beat | Rate] = field(default_factory=list)
    final_ms: float = 0
    last_beat_ms: float = -np.inf
    last_timed_ms: int = 0
    window_ms: int = 0
    earlier: tuple[float, float] | None = None

    def up_to(self, final_ms: float) -> None:
        steps = self.search.leader.since(self.final_ms)
        for step, after in zip_longest(steps, steps[1:]):
            if self.last_beat_ms + grid.SHORTEST_INTERVAL_MS <= step.peak.time_ms < final_ms:
                self._add_beat(step, after.peak.time_ms if after else np.inf)
        self.final_ms = final_ms
        while self.window_ms + grid.WINDOW_MS <= final_ms:
            self.add_window(self.window_ms, self.window_ms + grid.WINDOW_MS)
            self.window_ms += grid.HOP_MS

    def add_window(self, start_ms: int, end_ms: int) -> None:
        ticks = slice(start_ms // TICK_MS, (start_ms + grid.WINDOW_MS) // TICK_MS)
        bpm, confidence = self._measure(start_ms, end_ms)
        if all(channel.overloaded(ticks) for channel in self.channels):
            confidence = 0
        evidence = np.array([channel.evidence[ticks].sum() for channel in self.channels])
        heard = (evidence >= LEAST_EVIDENCE_PERCENT / 100 * evidence.max()) & (confidence >= LEAST_CONFIDENCE)
        states = tuple(channel.state(ticks, hears) for channel, hears in zip(self.channels, heard, strict=True))
        reason, confidence = (events.TOO_SHORT, 0) if end_ms < SHORTEST_MS else (min(states), confidence)
        centi_bpm = round(100 * bpm) if reason == events.GOOD else None
        self.events.append(Rate(start_ms, end_ms, centi_bpm, round(100 * confidence), reason, states))

    def _interval(self, step: Step) -> float | None:
        if not step.direct or step.before is None:
            return None
        spans_gap = (self.lost_ms[:, 0] <= step.peak.time_ms) & (self.lost_ms[:, 1] >= step.before.peak.time_ms)
        return None if spans_gap.any() else step.peak.time_ms - step.before.peak.time_ms

    def _add_beat(self, step: Step, next_ms: float) -> None:
        s1_ms, interval = step.peak.time_ms, self._interval(step)
        systole = _between(self.seconds, s1_ms + SYSTOLE_MS[0], min(s1_ms + SYSTOLE_MS[1], next_ms - SYSTOLE_MS[0] / 2))
        s2_ms = round(systole[0, systole[1].argmax()]) if systole[1].max(initial=0) >= CHAIN.weakest_s2 else None
        follows, timed_ms, error_ms = interval == s1_ms - self.last_beat_ms, round(s1_ms), None
        if self.template:
            placed_ms, spread_ms = self.template.place(s1_ms, follows)
            timed_ms = round(s1_ms + np.clip(placed_ms - s1_ms, -LARGEST_MOVE_MS, LARGEST_MOVE_MS))
            error_ms = max(1, round(spread_ms))
        interval_ms = timed_ms - self.last_timed_ms if follows else None
        self.events.append(Beat(timed_ms, s2_ms, interval_ms, int(100 * step.peak.strength), error_ms))
        self.last_beat_ms, self.last_timed_ms = s1_ms, timed_ms

    def _measure(self, start_ms: int, end_ms: int) -> tuple[float, float]:
        steps = [step for step in self.search.leader.since(start_ms) if step.peak.time_ms < end_ms]
        intervals = np.array([interval for interval in map(self._interval, steps[1:]) if interval])
        if not len(intervals):
            self.earlier = (0, 0)
            return 0, 0
        bpm, strengths = 60_000 / intervals.mean(), np.array([step.peak.strength for step in steps])
        _, heart, expected = _between(self.context, start_ms, end_ms).mean(axis=1)
        cues = {
            "strength": strengths.mean(),
            "weak share": np.mean(strengths < WEAK_Q10 / ONE_Q10),
            "strong share": np.mean(strengths > STRONG_Q10 / ONE_Q10),
            "S2 strength": _between(self.seconds, start_ms, end_ms)[1].sum() / len(steps),
            "stray peaks": 1 - strengths.sum() / _between(self.firsts, start_ms, end_ms)[1].sum(),
            "coverage": (intervals.sum() + intervals.mean()) / (end_ms - start_ms),
            "irregularity": np.abs(np.diff(intervals)).sum() / intervals.sum(),
            "few beats": 1 / len(intervals),
            "lead": self.search.lead(),
            "jump": 4 * abs(1 - self.earlier[0] / bpm) if self.earlier else 0.25,
            "earlier strength": self.earlier[1] if self.earlier else strengths.mean(),
            "heart": heart,
            "unexpected period": 3 * abs(intervals.mean() - expected) / (intervals.mean() + expected),
        }
        self.earlier = bpm, strengths.mean()
        logit = sum(weight * min(1, cues[name]) for name, weight in zip(CUES, self.calibration.weights, strict=False))
        return bpm, min(0.99, expit(logit + self.calibration.bias))
