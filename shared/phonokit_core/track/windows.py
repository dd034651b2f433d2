"""`Rate` events: a rate and a confidence for each window, or the reason for none.

The rate comes from the chain that leads when the window closes, so it has more hindsight than the beats had.
"""

from array import array

from phonokit_core.events import GOOD, TOO_SHORT, Rate
from phonokit_core.streaming import SHORTEST_MS
from phonokit_core.track import HOP_MS, ONE_Q10, WINDOW_MS
from phonokit_core.track.beats import interval_before
from phonokit_core.track.chain import STRENGTH, TIME
from phonokit_core.track.contact import close_windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_core.protocols import Events, Part, Values
    from phonokit_core.streaming import Gaps
    from phonokit_core.track.chain import Chain
    from phonokit_core.track.contact import Contact

# What confidence rests on, each from 0 to 1. docs/reference/methods/track.md defines them.
CUES = (
    "strength",
    "weak share",
    "strong share",
    "S2 strength",
    "stray peaks",
    "coverage",
    "irregularity",
    "few beats",
    "lead",
    "jump",
    "earlier strength",
    "heart",
    "unexpected period",
)
FIRST_CUES = 11  # A model with only two outputs has only these.
WEAK_Q10, STRONG_Q10 = 200, 600
_S1, _S2, _TICKS, _HEART, _PERIOD, _TOTALS = range(6)  # What is summed over each hop: strengths, and the context.


class Windows:
    def __init__(
        self, spec: "Part", chain: "Chain", gaps: "Gaps", contacts: "list[Contact]", trace: "Callable[[Values], None]"
    ) -> None:
        self._weights_q8 = spec["weights_q8"].values()
        self._bias_q8 = spec["bias_q8"]
        self._percent = bytes(spec["percent"].values())
        self._least = spec["least_percent"]
        self._chain, self._gaps, self._contacts, self._trace = chain, gaps, contacts, trace
        self._totals = [0] * (4 * _TOTALS)  # For each hop from the window's start.
        self._start_ms = 0
        self._earlier: tuple[int, int] | None = None  # The last window's rate, answered or not, and strength.

    def add_peak(self, is_s2: int, time_ms: int, strength: int) -> None:
        self._totals[_TOTALS * ((time_ms - self._start_ms) // HOP_MS) + is_s2] += strength

    def add_context(self, time_ms: int, heart_q10: int, period_ms: int) -> None:
        totals, at = self._totals, _TOTALS * ((time_ms - self._start_ms) // HOP_MS)
        totals[at + _TICKS] += 1
        totals[at + _HEART] += heart_q10
        totals[at + _PERIOD] += period_ms

    def report(self, final_ms: int, events: "Events") -> None:
        while self._start_ms + WINDOW_MS <= final_ms:
            events.append(self._rate(self._start_ms + WINDOW_MS))
            self._start_ms += HOP_MS
            self._totals = self._totals[_TOTALS:] + [0] * _TOTALS
            self._chain.forget(self._start_ms)
            self._gaps.forget(self._start_ms)

    def finish(self, end_ms: int, events: "Events") -> None:
        """Sound shorter than one window gets a single, shorter one."""
        self.report(end_ms, events)
        if end_ms < WINDOW_MS:
            events.append(self._rate(end_ms))

    def _rate(self, end_ms: int) -> Rate:
        start_ms = self._start_ms
        centi_bpm, cues = self._measure(end_ms)
        self._trace(array("i", cues[: len(self._weights_q8)]))
        self._earlier = centi_bpm, cues[0]
        overloaded = all(channel.overloaded() for channel in self._contacts)
        confidence = self._confidence(cues) if centi_bpm and not overloaded else 0
        contact = close_windows(self._contacts, confidence >= self._least)
        if end_ms < SHORTEST_MS:
            return Rate(start_ms, end_ms, None, 0, TOO_SHORT, contact)
        # The states are numbered from best to worst, and the best channel's is the window's reason.
        reason = min(contact)
        return Rate(start_ms, end_ms, centi_bpm if reason == GOOD else None, confidence, reason, contact)

    def _measure(self, end_ms: int) -> "tuple[int, tuple[int, ...]]":
        """The rate, or 0; and the cues in Q10."""
        nodes = [node for node in self._chain.beats(self._start_ms - 1) if node[TIME] < end_ms]
        intervals = [ms for ms in [interval_before(node, self._gaps) for node in nodes[1:]] if ms]
        if not intervals:
            return 0, (0,) * len(CUES)
        count, total_ms = len(nodes), sum(intervals)
        totals = [self._totals[at] + self._totals[_TOTALS + at] for at in range(_TOTALS)]
        period_ms, expected_ms = total_ms // len(intervals), totals[_PERIOD] // (totals[_TICKS] or 1)
        centi_bpm = (6_000_000 * len(intervals) + total_ms // 2) // total_ms
        strengths = [node[STRENGTH] for node in nodes]
        strength = sum(strengths) // count
        change_ms = sum(abs(intervals[i] - intervals[i - 1]) for i in range(1, len(intervals)))
        earlier = self._earlier
        cues = (
            strength,
            ONE_Q10 * sum(1 for value in strengths if value < WEAK_Q10) // count,
            ONE_Q10 * sum(1 for value in strengths if value > STRONG_Q10) // count,
            totals[_S2] // count,
            ONE_Q10 - ONE_Q10 * sum(strengths) // totals[_S1],
            ONE_Q10 * (total_ms + period_ms) // (end_ms - self._start_ms),
            ONE_Q10 * change_ms // total_ms,
            ONE_Q10 // len(intervals),
            self._chain.lead_q10(),
            4 * ONE_Q10 * abs(centi_bpm - earlier[0]) // centi_bpm if earlier else ONE_Q10 // 4,
            earlier[1] if earlier else strength,
            totals[_HEART] // (totals[_TICKS] or 1),
            3 * ONE_Q10 * abs(period_ms - expected_ms) // (period_ms + expected_ms),
        )
        return centi_bpm, tuple(min(ONE_Q10, cue) for cue in cues)

    def _confidence(self, cues: "tuple[int, ...]") -> int:
        """Logistic regression. The table holds the logistic function in steps of 1/8, centred on zero."""
        logit_q8 = self._bias_q8 + (sum(weight * cue for weight, cue in zip(self._weights_q8, cues)) >> 10)
        last = len(self._percent) - 1
        return self._percent[max(0, min(last, ((logit_q8 + 16) >> 5) + last // 2))]
