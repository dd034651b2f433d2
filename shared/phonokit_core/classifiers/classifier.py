"""What every classifier shares: each stethoscope's beats, the segments, and the step from logits to scores.

each channel: 4 kHz -> 1 kHz;  each stethoscope: `track` -> heart cycles -> a scorer -> `Scores` for each segment
"""

from phonokit_core.classifiers import CERTAIN, RATE_HZ, SEGMENT_MS, SHORTEST_CLIP_MS, SHORTEST_TAIL_MS
from phonokit_core.events import GOOD, NO_HEART, SILENT, TOO_SHORT, Beat, Rate, Scores
from phonokit_core.integers import div_round
from phonokit_core.papers.intake import to_rate
from phonokit_core.streaming import SILENT_SPAN, TICK_MS, TICKS_PER_S, Stream
from phonokit_core.track.method import Track

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.events import Event
    from phonokit_core.protocols import Buffer, Events, Kernels, Plan, StageTracer, Tracer, Values
    from phonokit_core.streaming import Gaps

FIRST_STAGES = (("intake", RATE_HZ), ("decimated", 1000)) + tuple(("track " + s[0], s[1]) for s in Track.STAGES)
_INTAKE, _DECIMATED, _TRACK = range(3)
_FLUSH_TICKS = 4  # Enough for the longest filter of any scorer.
GAP_MARGIN_MS = 100  # Sound this soon after a gap is left out too.


class Scorer:
    """Scores one stethoscope's segments. Times are milliseconds of the input. It numbers its own stages from 0."""

    def __init__(self, plan: "Plan", kernels: "Kernels", traced: "StageTracer") -> None:
        self._traced = traced
        self._exponentials = plan["exponentials"].values()

    def push(self, sound: "Values", low: "Values", ecg: "Values") -> None:
        """Whole ticks: the sound at 4 kHz and at 1 kHz, and the last channel at 1 kHz."""
        raise NotImplementedError

    def count(self, start_ms: int, end_ms: int) -> None:
        """This stretch belongs to the open segment, and nothing of it was lost."""

    def add_beat(self, beat: Beat, before: "Beat | None") -> None:
        """With `before`, the two bound a heart cycle."""
        raise NotImplementedError

    def close(self, heard_ms: int) -> "list[int]":
        """The segment's scores, or nothing if it has none. The next segment starts empty."""
        raise NotImplementedError

    def _softmax(self, logits: "Values") -> "list[int]":
        largest = max(logits)
        shares = [self._exponentials[largest - logit] for logit in logits]
        return [div_round(CERTAIN * share, sum(shares)) for share in shares]


class _Segments:
    """Sorts one stethoscope's beats and rates into segments."""

    def __init__(self, scorer: Scorer, channel: int, needs_rate: int, gaps: "Gaps") -> None:
        self.scorer = scorer
        self._channel = channel
        self._needs_rate = needs_rate
        self._gaps = gaps
        self._start_ms = self._counted_ms = self._heard_ms = self._cycles = 0
        self._before: Beat | None = None
        self._reasons: list[int] = []
        self._last_reason = TOO_SHORT
        self._sounding: set[int] = set()  # The starts of the segments that are not silent.

    def measure(self, extremes: "Values", start_ms: int, end_ms: int) -> None:
        """Find the segments that are not silent, from the meter's values for these ticks."""
        for tick, time_ms in enumerate(range(start_ms, end_ms, TICK_MS)):
            if extremes[3 * tick + 1] - extremes[3 * tick] > SILENT_SPAN:
                self._sounding.add(time_ms - time_ms % SEGMENT_MS)

    def add(self, found: "Events", heard_ms: int, events: "list[Scores]") -> None:
        """`track`'s next events, once the scorer has heard up to `heard_ms`."""
        for event in sorted(found, key=_order):
            if isinstance(event, Beat):
                before = self._before if event.interval_ms else None
                self.scorer.add_beat(event, before)
                if before:
                    self._cycles += 1
                self._before = event
            elif isinstance(event, Rate):
                self._last_reason = event.reason
                self._reasons.append(self._last_reason)
                if event.end_ms == self._start_ms + SEGMENT_MS:
                    self._close(event.end_ms, events)
        self._count(min(heard_ms, self._start_ms + SEGMENT_MS))

    def finish(self, end_ms: int, events: "list[Scores]") -> None:
        if not self._start_ms or end_ms - self._start_ms >= SHORTEST_TAIL_MS:
            self._close(end_ms, events)

    def _count(self, end_ms: int) -> None:
        while self._counted_ms < end_ms:
            first_ms, last_ms = self._counted_ms, min(self._counted_ms + TICK_MS, end_ms)
            if not self._gaps.between(first_ms - GAP_MARGIN_MS, last_ms):
                self.scorer.count(first_ms, last_ms)
                self._heard_ms += last_ms - first_ms
            self._counted_ms = last_ms

    def _close(self, end_ms: int, events: "list[Scores]") -> None:
        self._count(end_ms)
        reason = min(self._reasons or [self._last_reason])
        if self._heard_ms < SHORTEST_CLIP_MS:
            reason = TOO_SHORT
        elif self._start_ms not in self._sounding:
            reason = SILENT
        elif not self._needs_rate:
            reason = GOOD
        elif reason == GOOD and not self._cycles:
            reason = NO_HEART
        found = self.scorer.close(self._heard_ms)
        scores = tuple(found) if reason == GOOD else ()
        events.append(Scores(self._start_ms, end_ms, self._channel, self._cycles, reason, scores))
        self._sounding.discard(self._start_ms)
        self._start_ms, self._heard_ms, self._cycles = end_ms, 0, 0
        self._before, self._reasons = None, []


def _order(event: "Event") -> int:
    """By time, and a window before the beat that falls on its end."""
    assert isinstance(event, (Beat, Rate))
    return 2 * event.s1_ms + 1 if isinstance(event, Beat) else 2 * event.end_ms


class Classifier(Stream):
    SCORER: "type[Scorer]"

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace)
        hearts = range(plan["hearts"])
        scorers = [self.SCORER(plan, kernels, self._scorer_tracer(heart)) for heart in hearts]
        self._segments = [_Segments(scorers[heart], heart, plan["needs_rate"], self._gaps) for heart in hearts]
        self._tracks = [Track(plan["track"], kernels, _track_tracer(trace, heart)) for heart in hearts]
        self._splitter = kernels.Splitter(self._channels)
        self._resamplers = [to_rate(plan, kernels, RATE_HZ) for _ in range(self._channels)]
        self._decimators = [kernels.Resampler(plan["decimator"], RATE_HZ // TICKS_PER_S) for _ in self._resamplers]
        self._meter = kernels.Meter(RATE_HZ // TICKS_PER_S)  # Given whole ticks, it keeps no state.
        self._packer = kernels.Packer()
        self._sounds: list[Values] = []
        self._end_ms: int | None = None

    def mark_gap(self, start_ms: int, end_ms: int) -> None:
        super().mark_gap(start_ms, end_ms)
        for track in self._tracks:
            track.mark_gap(start_ms, end_ms)

    def finish(self) -> "Events":
        self._end_ms = end_ms = self._now_ms()
        flushed = self._hold(_FLUSH_TICKS * self._tick_samples - self._filled)
        closed = [event for event in flushed if isinstance(event, Scores)]
        for track, segments in zip(self._tracks, self._segments):
            segments.add(track.finish(), end_ms, closed)
            segments.finish(end_ms, closed)
        closed.sort(key=_position)
        return list(closed)

    def _scorer_tracer(self, heart: int) -> "StageTracer":
        return lambda stage, values: self._traced(len(FIRST_STAGES) + stage, values, heart)

    def _take(self, samples: "Buffer", at: int, size: int) -> None:
        take = self._splitter.take
        self._sounds = [each.push(take(samples, at, size, channel)) for channel, each in enumerate(self._resamplers)]

    def _decide(self, ticks: int, events: "Events") -> None:
        lows = []
        for channel, sound in enumerate(self._sounds):
            low = self._decimators[channel].push(self._traced(_INTAKE, sound, channel))
            lows.append(self._traced(_DECIMATED, low, channel))
        start_ms = self._ticks * TICK_MS
        heard_ms = start_ms + (ticks - 1) * TICK_MS  # A tick less, for the scorers' filters.
        real = ticks * TICK_MS  # Samples at 1 kHz that are not filler.
        if self._end_ms is not None:
            heard_ms, real = min(heard_ms, self._end_ms), max(0, min(real, self._end_ms - start_ms))
        closed: list[Scores] = []
        for sound, low, track, segments in zip(self._sounds, lows, self._tracks, self._segments):
            segments.measure(self._meter.push(sound), start_ms, start_ms + real)
            segments.scorer.push(sound, low, lows[-1])
            segments.add(track.push(self._packer.pack([low[:real]])), heard_ms, closed)
        self._gaps.forget(heard_ms - SEGMENT_MS)
        closed.sort(key=_position)
        events += closed


def _track_tracer(trace: "Tracer | None", heart: int) -> "Tracer | None":
    """Shows the stages of a stethoscope's `track` as the classifier's own, on that stethoscope's channel."""
    return (lambda stage, _, values: trace(_TRACK + stage, heart, values)) if trace else None


def _position(scores: Scores) -> "tuple[int, int]":
    return scores.start_ms, scores.channel
