"""`cwt` as the paper's block diagram.

2,205 Hz -> low-pass, 220.5 Hz -> Meyer filters, largest square -> high-pass -> segments -> labels -> rate
"""

from array import array

from phonokit_core.papers import CWT_DECIMATION, CWT_RATE_HZ
from phonokit_core.papers.cwt import FIRST_SECONDS, OPEN_SAMPLES
from phonokit_core.papers.cwt.heartbeats import Heartbeats, to_ms
from phonokit_core.papers.cwt.rules import Classifier
from phonokit_core.papers.cwt.segments import Segmenter
from phonokit_core.papers.intake import Mono
from phonokit_core.streaming import TICK_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Events, Kernels, Plan, Tracer, Values

_LOWPASS, _BANK, _HIGHPASS, _SEGMENTS = range(1, 5)
_LOW_RATE_HZ = CWT_RATE_HZ // CWT_DECIMATION
_BLOCK_TICKS = 10


class Cwt(Mono):
    KERNELS = ("Downmix", "Moments", "MeyerBank")
    STAGES = (
        ("intake", CWT_RATE_HZ),
        ("lowpass", _LOW_RATE_HZ),
        ("bank", _LOW_RATE_HZ),
        ("highpass", _LOW_RATE_HZ),
        ("segments", 0),
    )

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace, CWT_RATE_HZ)
        self._delay_ms = plan["heartbeats"]["delay_ms"]
        self._meter = kernels.Moments()
        self._lowpass = kernels.Resampler(plan["lowpass"], self._size)
        self._bank = kernels.MeyerBank(plan["bank"])
        self._highpass = kernels.HighPass(plan["highpass"])
        self._heartbeats = Heartbeats(plan["heartbeats"], self._channels, self._gaps)
        self._classifier = Classifier(plan["rules"])
        self._segmenter = Segmenter(plan["segments"], self._classifier)
        self._first_blocks: list[Values] = []  # They wait for the first threshold.
        self._end_ms: int | None = None

    def finish(self) -> "Events":
        self._end_ms = self._now_ms()
        # Push the last sound through the filters, to the end of a block.
        ticks = -(-max(self._end_ms + self._delay_ms, 1000 * FIRST_SECONDS) // (_BLOCK_TICKS * TICK_MS)) * _BLOCK_TICKS
        events = self._hold((ticks - self._ticks) * self._tick_samples - self._filled)
        found: list[int] = []
        self._segmenter.close(found)
        self._traced(_SEGMENTS, array("i", found))
        self._settle(self._segmenter.now, events)
        self._heartbeats.finish(self._end_ms, events)
        return events

    def _tick(self, sound: "Values", events: "Events") -> None:
        if self._end_ms is None:
            moments = self._meter.push(sound)
            self._heartbeats.add_tick(moments[3], moments[4])
        low = self._lowpass.push(sound)
        if not len(low):
            return
        squares = self._traced(_BANK, self._bank.push(self._traced(_LOWPASS, low)))
        block = self._traced(_HIGHPASS, self._highpass.push(squares))
        segmenter = self._segmenter
        segmenter.preview(block)
        if not segmenter.now and 2 * (len(self._first_blocks) + 1) < FIRST_SECONDS:
            self._first_blocks.append(array("i", list(block)))
            return
        for values in self._first_blocks + [block]:
            self._traced(_SEGMENTS, array("i", segmenter.push(values)))
        self._first_blocks = []
        self._settle(segmenter.now - OPEN_SAMPLES, events)
        self._heartbeats.report(segmenter.now - OPEN_SAMPLES, events)

    def _settle(self, before: int, events: "Events") -> None:
        segments = self._classifier.segments
        while segments and segments[0].time < before:
            segment = segments.pop(0)
            if self._end_ms is None or to_ms(segment.time) - self._delay_ms < self._end_ms:
                self._heartbeats.add(segment, events)
