"""Holds beats back until it is known that there was a heart.

A method finds the likeliest beats even in noise. So a beat is reported only if it lies in a window that has a rate.
In noise, `track` may also link two beats over one that it missed, and only the window has the hindsight to see that.
So an interval that is far from its window's is left out.
"""

from phonokit_core.events import Beat, Rate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.events import Event

LONGEST_PERCENT = 175  # Of the window's mean interval. The pause after a premature beat is shorter.


class BeatGate:
    def __init__(self) -> None:
        self._waiting: list[Beat] = []
        self._follows = False  # The beat before was reported.
        self._latest: Rate | None = None
        self._rated_from_ms, self._rated_to_ms = 0, -1  # The latest stretch that windows with a rate cover.
        self._centi_bpm = 0  # The latest of those rates.

    def push(self, found: "list[Event]") -> "list[Event]":
        """A method's events, with each window after the beats that it lets through."""
        kept: list[Event] = []
        for event in found:
            if isinstance(event, Beat):
                self._waiting.append(event)
            elif isinstance(event, Rate):
                self._latest = event
                if event.centi_bpm:
                    if event.start_ms > self._rated_to_ms:
                        self._rated_from_ms = event.start_ms
                    self._rated_to_ms, self._centi_bpm = event.end_ms, event.centi_bpm
            self._decide(kept)
            if not isinstance(event, Beat):
                kept.append(event)
        return kept

    def finish(self) -> "list[Event]":
        """Beats after the last window are reported if that window has a rate."""
        kept: list[Event] = []
        if self._waiting and self._latest and self._latest.centi_bpm:
            self._rated_to_ms = self._waiting[-1].s1_ms
            self._decide(kept)
        return kept

    def _decide(self, kept: "list[Event]") -> None:
        while self._waiting and self._latest:
            s1_ms, s2_ms, interval_ms, confidence, error_ms = beat = self._waiting[0]
            rated = self._rated_from_ms <= s1_ms <= self._rated_to_ms
            if not rated and s1_ms >= self._latest.start_ms:
                return  # A later window may yet cover it.
            if rated:
                spans = error_ms and interval_ms and interval_ms * self._centi_bpm > 60_000 * LONGEST_PERCENT
                kept.append(beat if self._follows and not spans else Beat(s1_ms, s2_ms, None, confidence, error_ms))
            self._follows = rated
            self._waiting.pop(0)
