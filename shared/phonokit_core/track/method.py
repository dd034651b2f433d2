"""`track` as a block diagram: samples in, beats and rates out.

each channel:  meter; resample -> decimate -> (two ears: blend) -> bands -> features -> network -> probability
all together:  mix -> peaks -> chain of beats -> their timing, and windows;  early peaks -> `Heard`

A plan of version 1 has no timing. One for a model with only two outputs has no context, and no early beats.
"""

from array import array

from phonokit_core import loading
from phonokit_core.streaming import TICK_MS, TICKS_PER_S, Stream
from phonokit_core.track import (
    BAND_DELAY_FRAMES,
    BANDS,
    DECISION_LAG_MS,
    EARLY_FRAMES,
    FEATURES,
    FRAME_MS,
    LOOKAHEAD_FRAMES,
    LOW_TICK_SAMPLES,
    OUTPUTS,
    PEAK_REACH,
    RATE_HZ,
    TICK_FRAMES,
)
from phonokit_core.track.beats import Beats
from phonokit_core.track.chain import Chain
from phonokit_core.track.contact import shares
from phonokit_core.track.context import Context
from phonokit_core.track.lane import Lane
from phonokit_core.track.timing import Timing
from phonokit_core.track.windows import Windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer, Events, Kernels, Plan, Tracer, Values
    from phonokit_core.track.early import Early

_BLEND, _MIX, _PEAKS, _CUES, _TEMPLATE, _EARLY = 3, 10, 11, 12, 13, 14  # In `STAGES`.
_FRAMES_PER_S = 1000 // FRAME_MS
_LONGEST_PIECE = 800
_EARLY_LEAD_MS = (LOOKAHEAD_FRAMES - EARLY_FRAMES) * FRAME_MS
_WHOLE_Q12 = (4096,)


class Track(Stream):
    KERNELS = ("Meter", "Bands", "Network", "Peaks", "Template")
    STAGES = (
        ("meter", 3 * TICKS_PER_S),
        ("resample", RATE_HZ),
        ("decimate", RATE_HZ // 4),
        ("blend", RATE_HZ // 4),
        ("bands", BANDS * _FRAMES_PER_S),
        ("features", FEATURES * _FRAMES_PER_S),
        ("means", BANDS * TICKS_PER_S),
        ("network", OUTPUTS * _FRAMES_PER_S),
        ("probability", 2 * _FRAMES_PER_S),
        ("evidence", TICKS_PER_S),
        ("mix", 2 * _FRAMES_PER_S),
        ("peaks", 0),
        ("cues", 0),
        ("template", 0),
        ("early", 0),
    )

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace)
        self._delay_ms = plan["delay_ms"] + (BAND_DELAY_FRAMES + LOOKAHEAD_FRAMES) * FRAME_MS
        channels = range(plan["channels"])
        # These two come first, since on a board the names in their code stay for good, and would split its heap.
        self._blend = kernels.Blend() if plan["sealed"] and len(channels) == 2 else None
        self._mixer = kernels.Mixer() if len(channels) > 1 else None
        # Each piece costs a board some 15,000 instructions, and each sample of the longest 8 bytes.
        piece = max(self._piece_samples, min(self._tick_samples // 4, _LONGEST_PIECE // len(channels)))
        self._piece_samples = piece = min(piece, self._block_samples)
        self._splitter = kernels.Splitter(len(channels), piece)
        self._lanes = [Lane(plan, kernels, channel, trace, piece) for channel in channels]
        self._contacts = [lane.contact for lane in self._lanes]
        self._peaks = kernels.Peaks(plan["peaks"])
        self._weakest_s2 = plan["peaks"]["weakest_s2"]
        self._chain = Chain(plan["chain"])
        self._context = Context(plan["context"]) if "context" in plan else None
        self._timing = Timing(plan["timing"], kernels, plan["delay_ms"], self._trace_fits) if "timing" in plan else None
        self._timed = 0  # The channel that the template listens to.
        self._early_parts = (plan["probability"], plan["early"], len(channels), kernels) if "early" in plan else None
        self._early: Early | None = None
        self._reports_early = False
        if trace:
            self._start_early()
        self._beats = Beats(self._chain, self._gaps, self._timing)
        self._windows = Windows(plan["confidence"], self._chain, self._gaps, self._contacts, self._trace_cues)
        self._end_ms: int | None = None

    def report_early(self) -> bool:
        self._start_early()
        self._reports_early = bool(self._early)
        return self._reports_early

    def finish(self) -> "Events":
        self._end_ms = self._beats.end_ms = self._now_ms()
        # Push the last sound through the filters and the model's look-ahead.
        ticks = (self._delay_ms + (PEAK_REACH + 1) * FRAME_MS) // TICK_MS + 2
        events = self._hold(ticks * self._tick_samples - self._filled)
        self._chain.advance(self._end_ms)
        self._beats.report(self._end_ms, events)
        self._windows.finish(self._end_ms, events)
        return events

    def _start_early(self) -> None:
        """Only when they are wanted, since a board pays for the code with its heap."""
        if parts := self._early_parts:
            self._early, self._early_parts = loading.load("phonokit_core.track.early.Early")(*parts), None

    def _take(self, samples: "Buffer", at: int, size: int) -> None:
        for lane in self._lanes:
            lane.push(self._splitter.take(samples, at, size, lane.channel))

    def _decide(self, ticks: int, events: "Events") -> None:
        lanes = self._lanes
        for lane in lanes:
            lane.decimate()
        if self._blend:
            for lane, low in zip(lanes, self._blend.push(lanes[0].low, lanes[1].low)):
                lane.low = self._traced(_BLEND, low, lane.channel)
        for lane in lanes:
            lane.detect()
        weights = self._weigh(ticks)
        mixed = self._mix([lane.probability for lane in lanes], weights)
        peaks = self._peaks.push(mixed)
        if self._trace:
            self._traced(_MIX, mixed)
            self._traced(_PEAKS, peaks)
        early_peaks = None
        if early := self._early:
            both = zip(early.probabilities, lanes)
            early_peaks = early.peaks.push(self._mix([kernel.push(lane.outputs)[0] for kernel, lane in both], weights))
        self._follow(peaks, early_peaks, weights, ticks, events)

    def _weigh(self, ticks: int) -> "list[list[int]]":
        """Each tick's shares of the channels, if there are several."""
        weights = []
        for tick in range(ticks):
            for lane in self._lanes:
                lane.contact.add_tick(tick, lane.extremes, lane.means, lane.evidence, self._holding)
            if self._mixer:
                weights.append(shares(self._contacts))
        return weights

    def _mix(self, probabilities: "list[Values]", weights: "list[list[int]]") -> "Values":
        return self._mixer.mix(probabilities, weights) if self._mixer else probabilities[0]

    def _follow(
        self, peaks: "Values", early_peaks: "Values | None", weights: "list[list[int]]", ticks: int, events: "Events"
    ) -> None:
        at = early_at = 0
        context, outputs = self._context, [lane.outputs for lane in self._lanes]
        for tick in range(ticks):
            # The frame in the middle of the peak finder's view when this tick began.
            first_ms = ((self._ticks + tick) * TICK_FRAMES - PEAK_REACH) * FRAME_MS - self._delay_ms
            now_ms = first_ms + TICK_MS
            if self._timing and (weights or not tick):
                self._keep_sound(self._timing, weights, tick, ticks)
            if context:
                context.read(outputs, weights[tick] if weights else _WHOLE_Q12, tick)
                if self._is_sound(now_ms):
                    self._windows.add_context(now_ms, context.heart_q10, context.period_ms)
            for _ in range(peaks[at]):
                self._add_peak(peaks[at + 1], first_ms + peaks[at + 2], peaks[at + 3])
                at += 3
            at += 1
            if early_peaks is not None:
                early_at = self._hear(early_peaks, early_at, first_ms + _EARLY_LEAD_MS, events)
            if self._end_ms is None:
                self._chain.advance(now_ms)
                self._beats.report(now_ms - DECISION_LAG_MS, events)
                self._windows.report(now_ms - DECISION_LAG_MS, events)

    def _keep_sound(self, timing: Timing, weights: "list[list[int]]", tick: int, ticks: int) -> None:
        """For the template: all ticks of a single channel, or one tick of a channel that has a large share."""
        if weights and 3 * weights[tick][self._timed] < max(weights[tick]):
            self._timed = weights[tick].index(max(weights[tick]))
        low = self._lanes[self._timed].low
        if weights and ticks > 1:
            low = low[tick * LOW_TICK_SAMPLES : (tick + 1) * LOW_TICK_SAMPLES]
        # What follows the end would only push the last beats out of the template's history.
        if self._is_sound((self._ticks + tick) * TICK_MS):
            timing.template.push(low)

    def _is_sound(self, time_ms: int) -> bool:
        return time_ms >= 0 and (self._end_ms is None or time_ms < self._end_ms)

    def _add_peak(self, is_s2: int, time_ms: int, strength: int) -> None:
        if not self._is_sound(time_ms):
            return
        self._windows.add_peak(is_s2, time_ms, strength)
        if not is_s2:
            self._chain.add(time_ms, strength, self._context.period_ms if self._context else 0)
        elif strength >= self._weakest_s2:
            self._beats.add_s2(time_ms, strength)

    def _hear(self, peaks: "Values", at: int, first_ms: int, events: "Events") -> int:
        """Takes one tick of the early peaks, and gives the place of the next. Only the first of each pair is an S1."""
        assert self._early
        for _ in range(peaks[at]):
            time_ms = first_ms + peaks[at + 2]
            if not peaks[at + 1] and self._is_sound(time_ms) and (heard := self._early.add(time_ms, peaks[at + 3])):
                self._traced(_EARLY, array("i", (time_ms, heard.centi_bpm or 0)))
                if self._reports_early:
                    events.append(heard)
            at += 3
        return at + 1

    def _trace_fits(self, fits: "Values") -> None:
        self._traced(_TEMPLATE, fits)

    def _trace_cues(self, cues: "Values") -> None:
        self._traced(_CUES, cues)
