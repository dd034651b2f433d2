"""The classifiers in floating point, on a whole recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import signal, special

from phonokit_core import classifiers as grid, events
from phonokit_core.classifiers.classifier import GAP_MARGIN_MS
from phonokit_core.events import Beat, Rate, Scores
from phonokit_core.streaming import SILENT_SPAN, TICK_MS
from phonokit_reference.classifiers.design import ECG_BANDS, SOUND_BANDS
from phonokit_reference.classifiers.model import Description
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import without_delay
from phonokit_reference.floating.network import cycle_function, run_graph
from phonokit_reference.floating.sound import Sound
from phonokit_reference.floating.traits import band_levels, traits
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.network.graph import stream_graph

INPUT_LIMITS = (-128 / grid.INPUT_STEPS, 127 / grid.INPUT_STEPS)

Scorer = Callable[[np.ndarray, list[Beat]], Floats]


def classify(
    sound: Sound, model: Model, about: Description, track: Callable[[Sound], Sequence[object]]
) -> list[Scores]:
    """`track` gives the beats and rates of one channel at 1 kHz."""
    end_ms = len(sound.samples) * 1000 // sound.rate_hz
    columns = np.pad(sound.samples, ((0, 0 if end_ms else 1), (0, 0))).T
    highs = [without_delay(column, sound.rate_hz, grid.RATE_HZ) for column in columns]
    lows = [without_delay(high, grid.RATE_HZ, 1000) if len(high) else high for high in highs]
    found: list[Scores] = []
    for heart in range(len(lows) - 1 if about.ecg else len(lows)):
        if end_ms < grid.SHORTEST_CLIP_MS:
            found.append(Scores(0, end_ms, heart, 0, events.TOO_SHORT, ()))
            continue
        if about.of_cycles:
            score = _cycle_scorer(model, lows[heart], lows[-1] if about.ecg else None)
        else:
            score = _trait_scorer(model, about, highs[heart])
        tracked = track(replace(sound, samples=lows[heart][:, None], rate_hz=1000))
        found += _segments(tracked, score, heart, lows[heart], sound.lost_s * 1000, about.method != "sounds")
    return sorted(found, key=lambda segment: (segment.start_ms, segment.channel))


def cycles(sound: Floats, ecg: Floats | None, beats: Sequence[Beat]) -> Iterator[Floats]:
    """The CNN's input for each heart cycle, as (band, sample), from signals at 1 kHz in int16 steps."""
    signals = []
    for samples, bands in ((sound, SOUND_BANDS), (ecg, ECG_BANDS)):
        if samples is not None:
            rows = [
                signal.oaconvolve(np.pad(samples, band.length // 2 + grid.CYCLE_LEAD_MS, "edge"), band.taps(), "valid")
                for band in bands
            ]
            signals.append((np.array(rows), np.array([[band.gain / grid.INPUT_STEPS] for band in bands])))
    for beat, after in pairwise(beats):
        if after.interval_ms:
            parts = [(rows[:, beat.s1_ms : after.s1_ms], gains) for rows, gains in signals]
            cycle = np.vstack(
                [gains * part / (np.sqrt(np.square(part).sum(axis=0).mean()) + 1) for part, gains in parts]
            )
            yield np.pad(np.clip(cycle, *INPUT_LIMITS), ((0, 0), (0, grid.CYCLE_SAMPLES - cycle.shape[1])))


def standardised(found: Floats, about: Description) -> Floats:
    return np.asarray(np.clip((found - np.array(about.means)) / np.array(about.deviations), *INPUT_LIMITS))


def _trait_scorer(model: Model, about: Description, sound: Floats) -> Scorer:
    levels, graph = band_levels(sound), stream_graph(model, 1)
    return lambda frames, beats: special.softmax(run_graph(graph, standardised(traits(levels, frames, beats), about)))


def _cycle_scorer(model: Model, sound: Floats, ecg: Floats | None) -> Scorer:
    network = cycle_function(model)

    def score(frames: np.ndarray, beats: list[Beat]) -> Floats:
        # Only the segment is filtered, with room for the longest filter on both sides.
        first = max(0, beats[0].s1_ms - 1000)
        near = slice(first, beats[-1].s1_ms + 1000)
        moved = [beat._replace(s1_ms=beat.s1_ms - first) for beat in beats]
        inputs = cycles(sound[near], None if ecg is None else ecg[near], moved)
        return np.mean([special.softmax(network(cycle.ravel())) for cycle in inputs], axis=0)

    return score


def _segments(
    tracked: Sequence[object], score: Scorer, heart: int, low: Floats, lost_ms: Floats, needs_rate: bool
) -> Iterator[Scores]:
    beats, rates = [e for e in tracked if isinstance(e, Beat)], [e for e in tracked if isinstance(e, Rate)]
    end_ms, spans = len(low), np.ptp(np.pad(low, (0, -len(low) % TICK_MS), "edge").reshape(-1, TICK_MS), axis=1)
    for start in range(0, max(1, end_ms - grid.SHORTEST_TAIL_MS + 1), grid.SEGMENT_MS):
        stop = min(end_ms, start + grid.SEGMENT_MS)
        frames = np.arange(start // grid.FRAME_MS, stop // grid.FRAME_MS)
        ticks = frames[:, None] * grid.FRAME_MS // TICK_MS * TICK_MS
        frames = frames[~((lost_ms[:, 1] >= ticks - GAP_MARGIN_MS) & (lost_ms[:, 0] <= ticks + TICK_MS)).any(axis=1)]
        own = [beat for beat in beats if start <= beat.s1_ms < stop]
        count = sum(bool(beat.interval_ms) for beat in own[1:])
        windows = [rate for rate in rates if start < rate.end_ms <= stop] or rates[-1:]
        reason = min(rate.reason for rate in windows)
        if len(frames) * grid.FRAME_MS < grid.SHORTEST_CLIP_MS:
            reason = events.TOO_SHORT
        elif spans[start // TICK_MS : -(-stop // TICK_MS)].max() <= SILENT_SPAN:
            reason = events.SILENT
        elif needs_rate:
            reason = events.NO_HEART if reason == events.GOOD and not count else reason
        else:
            reason = events.GOOD
        shares = score(frames, own) if reason == events.GOOD else np.empty(0)
        yield Scores(start, stop, heart, count, reason, tuple(round(grid.CERTAIN * share) for share in shares))
