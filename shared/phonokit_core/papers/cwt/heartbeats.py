"""Section 2.5: labelled segments become heartbeats, and those a rate for each window."""

from phonokit_core.events import GOOD, NO_HEART, SILENT, Beat, Rate
from phonokit_core.integers import div_round
from phonokit_core.papers import CWT_BLOCK
from phonokit_core.papers.cwt import DK, LONGEST_CYCLE, S1, S2
from phonokit_core.papers.intake import fills_last_window, too_short
from phonokit_core.streaming import SILENT_SPAN, TICK_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.papers.cwt.rules import Segment
    from phonokit_core.protocols import Events, Parameters
    from phonokit_core.streaming import Gaps


def to_ms(samples: int) -> int:
    return div_round(2000 * samples, CWT_BLOCK)


class _Totals:
    """What has been counted in one window."""

    def __init__(self) -> None:
        self.ticks = self.intervals = self.time_ms = 0
        self.lowest, self.highest = 32767, -32768


class Heartbeats:
    def __init__(self, spec: "Parameters", channels: int, gaps: "Gaps") -> None:
        self._length = spec["window_ticks"]
        self._delay_ms = spec["delay_ms"]
        self._channels, self._gaps = channels, gaps
        self._windows = [_Totals()]
        self._start_ms = 0
        self._beat: Beat | None = None  # The last S1, while its S2 may yet come.
        self._previous_ms: int | None = None
        self._had_s1 = False  # Whether the previous heartbeat had an S1.

    def add_tick(self, lowest: int, highest: int) -> None:
        if self._windows[-1].ticks == self._length:
            self._windows.append(_Totals())
        window = self._windows[-1]
        window.ticks += 1
        window.lowest, window.highest = min(window.lowest, lowest), max(window.highest, highest)

    def add(self, segment: "Segment", events: "Events") -> None:
        """Take in a segment whose label is final."""
        time_ms, label, beat = to_ms(segment.time) - self._delay_ms, segment.label, self._beat
        cycle_ms = to_ms(segment.d2 >> 8)
        if label == DK or time_ms < 0:
            return
        if label == S2 and beat and time_ms - beat.s1_ms < cycle_ms:
            self._beat = Beat(beat.s1_ms, time_ms, beat.interval_ms, None, None)
            self._release(events)
            return
        self._release(events)
        # An S2 alone is a heartbeat too. It counts towards the rate, from where its S1 would have been.
        start_ms = time_ms if label == S1 else time_ms - to_ms(segment.d1 >> 8)
        interval_ms = self._count(start_ms, cycle_ms)
        if label == S1:
            self._beat = Beat(start_ms, None, interval_ms if self._had_s1 else None, None, None)
        self._previous_ms, self._had_s1 = start_ms, label == S1

    def report(self, final: int, events: "Events") -> None:
        """Report what can no longer change, now that every segment before `final` has been added."""
        final_ms = to_ms(final) - self._delay_ms
        if self._beat and final_ms - self._beat.s1_ms > 2 * to_ms(LONGEST_CYCLE):
            self._release(events)
        # A second later, because a lone S2 after a window's end can stand for a heartbeat inside it.
        while self._start_ms + self._length * TICK_MS + 1000 <= final_ms and len(self._windows) > 1:
            events.append(self._close())

    def finish(self, end_ms: int, events: "Events") -> None:
        self._release(events)
        length = self._length
        while self._windows and fills_last_window(self._windows[0].ticks, not self._start_ms, length, length):
            events.append(self._close())
        if not self._start_ms:
            events.append(too_short(end_ms, self._channels))

    def _release(self, events: "Events") -> None:
        if self._beat:
            events.append(self._beat)
        self._beat = None

    def _count(self, start_ms: int, cycle_ms: int) -> "int | None":
        """The interval up to this heartbeat, unless one was missed in it. Its end decides its window."""
        if self._previous_ms is None or self._gaps.between(self._previous_ms, start_ms):
            return None
        interval_ms = start_ms - self._previous_ms
        if not cycle_ms < 2 * interval_ms < 3 * cycle_ms:
            return None
        index = (start_ms - self._start_ms) // (self._length * TICK_MS)
        if 0 <= index < len(self._windows):
            self._windows[index].intervals += 1
            self._windows[index].time_ms += interval_ms
        return interval_ms

    def _close(self) -> Rate:
        window, start_ms = self._windows.pop(0), self._start_ms
        self._start_ms += window.ticks * TICK_MS
        self._gaps.forget(start_ms)
        reason = SILENT if window.highest - window.lowest <= SILENT_SPAN else GOOD if window.intervals else NO_HEART
        centi_bpm = div_round(6_000_000 * window.intervals, window.time_ms) if reason == GOOD else None  # Equation 22
        return Rate(start_ms, self._start_ms, centi_bpm, None, reason, (reason,) * self._channels)
