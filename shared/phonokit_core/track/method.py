"""`track` as a block diagram: samples in, beats and rates out.

    each channel:  meter; resample -> bands -> features -> network -> probability
    all together:  mix -> peaks -> chain of beats -> windows

Kernels take any number of whole ticks at once. Every decision is taken tick by tick, which is why the events do not
depend on the size of the blocks.
"""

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
    TICK_MS,
)
from phonokit_core.track.beats import Beats, Gaps
from phonokit_core.track.chain import Chain
from phonokit_core.track.contact import Contact, shares
from phonokit_core.track.windows import Windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.events import Beat, Rate
    from phonokit_core.methods import Tracer
    from phonokit_core.plan import Spec

    Events = list[Beat | Rate]

_METER, _RESAMPLE, _DECIMATE, _BANDS, _FEATURES, _MEANS, _NETWORK, _PROBABILITY, _EVIDENCE = range(9)
_MIX, _PEAKS, _CUES = range(9, 12)
_FRAMES_PER_S = 1000 // FRAME_MS
_TICKS_PER_S = 1000 // TICK_MS


def _ignore(stage: int, channel: int, values: "Any") -> None:
    pass


class _Lane:
    """One channel's kernels, from its samples to the probabilities of S1 and S2."""

    def __init__(self, plan: "Spec", kernels: "Any", channel: int, trace: "Tracer") -> None:
        self._channel = channel
        self._trace = trace
        self._meter = kernels.Meter(plan["rate_hz"] // _TICKS_PER_S)
        self._resampler = kernels.Resampler(plan["resampler"]) if plan["rate_hz"] != RATE_HZ else kernels.Ticks()
        self._decimator = kernels.Resampler(plan["decimator"])
        self._bands = kernels.Bands(plan["bands"])
        self._features = kernels.Features(plan["features"])
        self._network = kernels.Network(plan["network"])
        self._probability = kernels.Probability(plan["probability"])
        self.extremes: Any = ()
        self.means: Any = ()
        self.evidence: Any = ()
        self.probability: Any = ()

    def push(self, samples: "Any") -> None:
        """Afterwards the attributes hold the results of the ticks that these samples completed."""
        self.extremes = self._meter.push(samples)
        sound = self._resampler.push(samples)
        if not len(sound):
            return
        note = self._note
        note(_METER, self.extremes)
        note(_RESAMPLE, sound)
        low = note(_DECIMATE, self._decimator.push(sound))
        levels = note(_BANDS, self._bands.push(sound, low))
        features, self.means = self._features.push(levels)
        note(_FEATURES, features)
        note(_MEANS, self.means)
        logits = note(_NETWORK, self._network.push(features))
        self.probability, self.evidence = self._probability.push(logits)
        note(_PROBABILITY, self.probability)
        note(_EVIDENCE, self.evidence)

    def _note(self, stage: int, values: "Any") -> "Any":
        self._trace(stage, self._channel, values)
        return values


class Track:
    """The streaming method. `phonokit_core.methods` states its contract."""

    STAGES = (
        ("meter", 3 * _TICKS_PER_S),
        ("resample", RATE_HZ),
        ("decimate", RATE_HZ // 4),
        ("bands", BANDS * _FRAMES_PER_S),
        ("features", FEATURES * _FRAMES_PER_S),
        ("means", BANDS * _TICKS_PER_S),
        ("network", 2 * _FRAMES_PER_S),
        ("probability", 2 * _FRAMES_PER_S),
        ("evidence", _TICKS_PER_S),
        ("mix", 2 * _FRAMES_PER_S),
        ("peaks", 0),
        ("cues", 0),
    )

    def __init__(self, plan: "Spec", kernels: "Any", trace: "Tracer | None" = None) -> None:
        self._trace = trace or _ignore
        self._rate_hz: int = plan["rate_hz"]
        self._tick_samples = self._rate_hz // _TICKS_PER_S
        self._block_samples = self._tick_samples * kernels.BLOCK_TICKS
        self._piece_samples = kernels.PIECE_SAMPLES
        self._delay_ms: int = plan["delay_ms"] + (BAND_DELAY_FRAMES + LOOKAHEAD_FRAMES) * FRAME_MS
        channels = range(plan["channels"])
        self._splitter = kernels.Splitter(len(channels))
        self._lanes = [_Lane(plan, kernels, channel, self._trace) for channel in channels]
        self._contacts = [Contact(self._tick_samples, plan["sealed"]) for _ in channels]
        self._mixer = kernels.Mixer()
        self._peaks = kernels.Peaks(plan["peaks"])
        self._weakest_s2: int = plan["peaks"]["weakest_s2"]
        self._chain = Chain(plan["chain"])
        self._gaps = Gaps()
        self._beats = Beats(self._chain, self._gaps)
        self._windows = Windows(plan["confidence"], self._chain, self._gaps, self._contacts, self._trace_cues)
        self._last = bytes(2 * len(channels))
        self._holding = False
        self._ticks = 0
        self._filled = 0  # Samples in the unfinished tick.
        self._end_ms: int | None = None

    def push(self, samples: "bytes | memoryview") -> "Events":
        events: Events = []
        channels = len(self._lanes)
        at, count = 0, len(samples) // (2 * channels)
        while at < count:
            size = min(count - at, self._piece_samples, self._block_samples - self._filled)
            for channel, lane in enumerate(self._lanes):
                lane.push(self._splitter.take(samples, at, size, channel))
            at += size
            ticks, self._filled = divmod(self._filled + size, self._tick_samples)
            if ticks:
                self._decide(ticks, events)
        if count:
            self._last = bytes(samples[2 * channels * (count - 1) :])
        return events

    def skip(self, count: int) -> "Events":
        start_ms = self._now_ms()
        self._gaps.mark(start_ms, start_ms + count // self._rate_hz * 1000 + self._to_ms(count % self._rate_hz))
        return self._hold(count)

    def finish(self) -> "Events":
        self._end_ms = self._now_ms()
        # Push the last sound through the filters and the model's look-ahead.
        ticks = (self._delay_ms + (PEAK_REACH + 1) * FRAME_MS) // TICK_MS + 2
        events = self._hold(ticks * self._tick_samples - self._filled)
        self._chain.advance(self._end_ms)
        self._beats.report(self._end_ms, events)
        self._windows.finish(self._end_ms, events)
        return events

    def _now_ms(self) -> int:
        return self._ticks * TICK_MS + self._to_ms(self._filled)

    def _to_ms(self, samples: int) -> int:
        return samples * 1000 // self._rate_hz

    def _hold(self, count: int) -> "Events":
        """Repeat the last sample: unlike zeros, that makes no click on top of an offset."""
        events: Events = []
        size = min(count, max(64, self._piece_samples // 16))
        filler = memoryview(self._last * size)
        self._holding = True
        while count > 0:
            events += self.push(filler[: min(size, count) * len(self._last)])
            count -= size
        self._holding = False
        return events

    def _decide(self, ticks: int, events: "Events") -> None:
        weights = []
        for tick in range(ticks):
            for lane, contact in zip(self._lanes, self._contacts):
                contact.note(tick, lane.extremes, lane.means, lane.evidence, self._holding)
            weights.append(shares(self._contacts))
        probability = self._mixer.mix([lane.probability for lane in self._lanes], weights)
        self._trace(_MIX, 0, probability)
        peaks = self._peaks.push(probability)
        self._trace(_PEAKS, 0, peaks)

        at = 0
        for _ in range(ticks):
            # The frame in the middle of the peak finder's view when this tick began.
            first_ms = (self._ticks * TICK_FRAMES - PEAK_REACH) * FRAME_MS - self._delay_ms
            for _ in range(peaks[at]):
                self._add_peak(peaks[at + 1], first_ms + peaks[at + 2], peaks[at + 3])
                at += 3
            at += 1
            self._ticks += 1
            if self._end_ms is None:
                now_ms = first_ms + TICK_MS
                self._chain.advance(now_ms)
                self._beats.report(now_ms - DECISION_LAG_MS, events)
                self._windows.report(now_ms - DECISION_LAG_MS, events)

    def _add_peak(self, is_s2: int, time_ms: int, strength: int) -> None:
        if time_ms < 0 or (self._end_ms is not None and time_ms >= self._end_ms):
            return
        self._windows.note_peak(is_s2, time_ms, strength)
        if not is_s2:
            self._chain.add(time_ms, strength)
        elif strength >= self._weakest_s2:
            self._beats.add_s2(time_ms, strength)

    def _trace_cues(self, cues: "Any") -> None:
        self._trace(_CUES, 0, cues)
