"""Peaks, and the chain of beats through them, in floating point."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from phonokit_core.track import (
    FRAME_MS,
    LONGEST_INTERVAL_MS,
    ONE_Q10,
    PEAK_REACH,
    SHORTEST_INTERVAL_MS,
    TYPICAL_PERIOD_MS,
)
from phonokit_core.track.chain import LEEWAY_SHIFT, MOST_CHAINS, OPEN_MS, SLOW_PERIOD_MS, SURE_Q10
from phonokit_reference.filters import Floats
from phonokit_reference.track_model import ChainSettings


@dataclass(frozen=True)
class Peak:
    frame: int
    time_ms: float
    strength: float


@dataclass(frozen=True)
class Step:
    """A beat of a chain. It is `direct` if no beat was passed over since the one before."""

    peak: Peak
    before: "Step | None"
    direct: bool
    score: float
    period_ms: float | None

    def since(self, start_ms: float) -> "list[Step]":
        """The chain from a time up to this beat."""
        steps, step = [], self.before
        while step and step.peak.time_ms >= start_ms:
            steps.append(step)
            step = step.before
        return [*steps[::-1], self] if self.peak.time_ms >= start_ms else []


def peaks(probability: Floats, delay_ms: float, lowest: float) -> list[Peak]:
    found, offsets = [], np.arange(-PEAK_REACH, PEAK_REACH + 1)
    padded = np.pad(probability, PEAK_REACH)
    for centre in find_peaks(padded, height=lowest)[0]:
        around = padded[centre + offsets]
        if around.argmax() == PEAK_REACH:
            frame = int(centre) - PEAK_REACH
            time_ms = (frame + np.average(offsets, weights=around)) * FRAME_MS - delay_ms
            found.append(Peak(frame, float(time_ms), min(1.0, float(padded[centre] / 2 + around.sum() / 8))))
    return found


class Search:
    """The rival chains, each known by its last beat."""

    def __init__(self, settings: ChainSettings) -> None:
        self._settings = settings
        self.leader = Step(Peak(0, -np.inf, 0), None, False, 0, None)
        self._standings = [(self.leader, 0.0)]
        self._open = [self.leader]

    def add(self, peak: Peak, expected_ms: float) -> None:
        settings, gain = self._settings, float(self._settings.gain(peak.strength))
        reachable = [step for step in self._open if peak.time_ms - step.peak.time_ms >= SHORTEST_INTERVAL_MS]
        if not reachable:
            return
        best = max(reachable, key=lambda step: step.score)
        fresh = Step(peak, best, False, best.score - settings.restart + gain, None)
        options = [
            (step.score + gain - cost + self._prior(period, step, peak, expected_ms), period, step, direct)
            for step in reachable
            for cost, period, direct in self._moves(step, peak)
        ]
        periods: list[float] = []
        for score, period, step, direct in sorted(options, key=lambda option: -option[0]):
            if score > fresh.score and all(abs(period / other - 1) > 1 / 8 for other in periods):
                periods.append(period)
                self._open.append(Step(peak, step, direct, score, period))
                if len(periods) == settings.beam:
                    break
        self._open.append(fresh)

    def advance(self, now_ms: float) -> None:
        standings = [
            (step, step.score - self._missed_cost(now_ms - step.peak.time_ms, step.period_ms)) for step in self._open
        ]
        self.leader, top = max(standings, key=lambda pair: pair[1])
        best_scores = sorted(step.score for step in self._open)[-MOST_CHAINS:]
        least = max(top - self._settings.restart - self._settings.miss, best_scores[0])
        self._standings = [
            (step, standing - top)
            for step, standing in standings
            if step is self.leader or (step.score >= least and now_ms - step.peak.time_ms <= OPEN_MS)
        ]
        self._open = [step for step, _ in self._standings]

    def lead(self) -> float:
        own = self.leader.period_ms or 0
        rivals = [-behind for step, behind in self._standings if step.period_ms and abs(step.period_ms - own) > own / 5]
        return min(1, min(rivals, default=np.inf) / self._settings.restart)

    def _moves(self, step: Step, peak: Peak) -> Iterator[tuple[float, float, bool]]:
        """Each way to take an interval: its cost, the new period, and whether it is direct."""
        settings, interval, period = self._settings, peak.time_ms - step.peak.time_ms, step.period_ms
        if interval <= LONGEST_INTERVAL_MS and period is None:
            yield settings.first, interval, True
        if interval <= LONGEST_INTERVAL_MS and period is not None:
            pull = min(max(interval / period - 1, -0.25), 0.25)
            cost = min(settings.cap, settings.slope * abs(_relative(interval, period)))
            yield cost, period * (1 + settings.follow * pull), True
        if period is not None and (cycles := interval / period) > 1.5:
            cost = settings.miss * (round(cycles) - 1) + settings.slope * abs(1 - round(cycles) / cycles)
            clearness = max(0, 2 * min(peak.strength, step.peak.strength) - 1) * (interval <= LONGEST_INTERVAL_MS)
            yield min(settings.slip, cost) + settings.clear * clearness, period, False

    def _prior(self, period_ms: float, step: Step, peak: Peak, expected_ms: float) -> float:
        slowness_s, weakness = max(0, period_ms - SLOW_PERIOD_MS) / 1000, max(0, 1 - peak.strength * ONE_Q10 / SURE_Q10)
        straying = max(0, abs(_relative(period_ms, expected_ms)) - 2**-LEEWAY_SHIFT)
        bonus = self._settings.slow * _relative(min(period_ms, SLOW_PERIOD_MS), TYPICAL_PERIOD_MS)
        bonus -= self._settings.stray * straying * (peak.time_ms - step.peak.time_ms) / 1000
        return bonus - self._settings.doubt * slowness_s * weakness

    def _missed_cost(self, silence_ms: float, period_ms: float | None) -> float:
        if period_ms is None:
            return self._settings.restart if silence_ms > LONGEST_INTERVAL_MS else 0
        return min(self._settings.restart, self._settings.miss * max(0, (silence_ms / period_ms - 0.5) // 1))


def _relative(value: float, other: float) -> float:
    return (value - other) / ((value + other) / 2)
