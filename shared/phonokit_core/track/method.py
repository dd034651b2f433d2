"""`track` as a block diagram: samples in, beats and rates out.

each channel:  meter; resample -> decimate -> (two ears: blend) -> bands -> features -> network -> probability
all together:  mix -> peaks -> chain of beats -> windows
"""

from phonokit_core.streaming import NO_VALUES, TICK_MS, TICKS_PER_S, Stream
from phonokit_core.track import (
    BAND_DELAY_FRAMES,
    BANDS,
    DECISION_LAG_MS,
    FEATURES,
    FRAME_MS,
    LOOKAHEAD_FRAMES,
    PEAK_REACH,
    RATE_HZ,
    TICK_FRAMES,
)
from phonokit_core.track.beats import Beats
from phonokit_core.track.chain import Chain
from phonokit_core.track.contact import Contact, shares
from phonokit_core.track.windows import Windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer, Events, Kernels, Plan, Tracer, Values

_METER, _BLEND, _BANDS, _PROBABILITY, _MIX, _PEAKS, _CUES = 0, 3, 4, 8, 10, 11, 12  # In `STAGES`.
_FRAMES_PER_S = 1000 // FRAME_MS
_LONGEST_PIECE = 800


class _Lane:
    """One channel's kernels, from its samples to the probabilities of S1 and S2."""

    def __init__(self, plan: "Plan", kernels: "Kernels", channel: int, trace: "Tracer | None", piece: int) -> None:
        self.channel = channel
        self._trace = trace
        self._meter = kernels.Meter(plan["rate_hz"] // TICKS_PER_S)
        tick = RATE_HZ // TICKS_PER_S
        self._resampler = kernels.Resampler(plan["resampler"], piece) if "resampler" in plan else kernels.Ticks(tick)
        self._decimator = kernels.Resampler(plan["decimator"])
        self._bands = kernels.Bands(plan["bands"])
        self._features = kernels.Features(plan["features"])
        self._network = kernels.Network(plan["network"])
        self._probability = kernels.Probability(plan["probability"])
        self.contact = Contact(plan["rate_hz"] // TICKS_PER_S, plan["sealed"])
        self._sound = self.low = self.extremes = self.means = self.evidence = self.probability = NO_VALUES

    def push(self, samples: "Values") -> None:
        self.extremes = self._meter.push(samples)
        self._sound = self._resampler.push(samples)

    def decimate(self) -> None:
        """Make the 250 Hz copy of the ticks that the last samples completed."""
        self.low = self._decimator.push(self._sound)
        if self._trace:
            self._trace_stages(self._trace, _METER, self.extremes, self._sound, self.low)

    def detect(self) -> None:
        """Find the probabilities for those ticks. Two ears are blended in between, through `low`."""
        levels = self._bands.push(self._sound, self.low)
        features, self.means = self._features.push(levels)
        logits = self._network.push(features)
        self.probability, self.evidence = self._probability.push(logits)
        if self._trace:
            self._trace_stages(self._trace, _BANDS, levels, features, self.means, logits)
            self._trace_stages(self._trace, _PROBABILITY, self.probability, self.evidence)

    def _trace_stages(self, trace: "Tracer", first: int, *outputs: "Values") -> None:
        for stage, values in enumerate(outputs, first):
            trace(stage, self.channel, values)


class Track(Stream):
    KERNELS = ("Meter", "Bands", "Network", "Peaks")
    STAGES = (
        ("meter", 3 * TICKS_PER_S),
        ("resample", RATE_HZ),
        ("decimate", RATE_HZ // 4),
        ("blend", RATE_HZ // 4),
        ("bands", BANDS * _FRAMES_PER_S),
        ("features", FEATURES * _FRAMES_PER_S),
        ("means", BANDS * TICKS_PER_S),
        ("network", 2 * _FRAMES_PER_S),
        ("probability", 2 * _FRAMES_PER_S),
        ("evidence", TICKS_PER_S),
        ("mix", 2 * _FRAMES_PER_S),
        ("peaks", 0),
        ("cues", 0),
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
        self._lanes = [_Lane(plan, kernels, channel, trace, piece) for channel in channels]
        self._contacts = [lane.contact for lane in self._lanes]
        self._peaks = kernels.Peaks(plan["peaks"])
        self._weakest_s2 = plan["peaks"]["weakest_s2"]
        self._chain = Chain(plan["chain"])
        self._beats = Beats(self._chain, self._gaps)
        self._windows = Windows(plan["confidence"], self._chain, self._gaps, self._contacts, self._trace_cues)
        self._end_ms: int | None = None

    def finish(self) -> "Events":
        self._end_ms = self._now_ms()
        # Push the last sound through the filters and the model's look-ahead.
        ticks = (self._delay_ms + (PEAK_REACH + 1) * FRAME_MS) // TICK_MS + 2
        events = self._hold(ticks * self._tick_samples - self._filled)
        self._chain.advance(self._end_ms)
        self._beats.report(self._end_ms, events)
        self._windows.finish(self._end_ms, events)
        return events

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
        mixed = self._mix(ticks)
        peaks = self._peaks.push(mixed)
        if self._trace:
            self._traced(_MIX, mixed)
            self._traced(_PEAKS, peaks)
        self._follow(peaks, ticks, events)

    def _mix(self, ticks: int) -> "Values":
        weights = []
        for tick in range(ticks):
            for lane in self._lanes:
                lane.contact.add_tick(tick, lane.extremes, lane.means, lane.evidence, self._holding)
            if self._mixer:
                weights.append(shares(self._contacts))
        if not self._mixer:
            return self._lanes[0].probability
        return self._mixer.mix([lane.probability for lane in self._lanes], weights)

    def _follow(self, peaks: "Values", ticks: int, events: "Events") -> None:
        at = 0
        for tick in range(self._ticks, self._ticks + ticks):
            # The frame in the middle of the peak finder's view when this tick began.
            first_ms = (tick * TICK_FRAMES - PEAK_REACH) * FRAME_MS - self._delay_ms
            for _ in range(peaks[at]):
                self._add_peak(peaks[at + 1], first_ms + peaks[at + 2], peaks[at + 3])
                at += 3
            at += 1
            if self._end_ms is None:
                now_ms = first_ms + TICK_MS
                self._chain.advance(now_ms)
                self._beats.report(now_ms - DECISION_LAG_MS, events)
                self._windows.report(now_ms - DECISION_LAG_MS, events)

    def _add_peak(self, is_s2: int, time_ms: int, strength: int) -> None:
        if time_ms < 0 or (self._end_ms is not None and time_ms >= self._end_ms):
            return
        self._windows.add_peak(is_s2, time_ms, strength)
        if not is_s2:
            self._chain.add(time_ms, strength)
        elif strength >= self._weakest_s2:
            self._beats.add_s2(time_ms, strength)

    def _trace_cues(self, cues: "Values") -> None:
        self._traced(_CUES, cues)
