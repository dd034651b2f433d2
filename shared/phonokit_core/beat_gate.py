"""Which beats are reported. Without a heart, a method still finds the likeliest ones. So a beat counts only if it lies
in a window that has a rate, and it waits for that window.
"""

from phonokit_core.events import Beat, Rate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.events import Event


class BeatGate:
    def __init__(self) -> None:
        self._waiting: list[Beat] = []
        self._follows = False  # The beat before was reported.
        self._latest: Rate | None = None
        self._rated_from_ms, self._rated_to_ms = 0, -1  # The latest stretch that windows with a rate cover.

    def push(self, found: "list[Event]") -> "list[Event]":
        """A method's events, with each window after the beats that it vouches for."""
        kept: list[Event] = []
        for event in found:
            if isinstance(event, Beat):
                self._waiting.append(event)
            elif isinstance(event, Rate):
                self._latest = event
                if event.centi_bpm:
                    if event.start_ms > self._rated_to_ms:
                        self._rated_from_ms = event.start_ms
                    self._rated_to_ms = event.end_ms
            self._decide(kept)
            if not isinstance(event, Beat):
                kept.append(event)
        return kept

    def finish(self) -> "list[Event]":
        """The last window also vouches for the sound after it."""
        kept: list[Event] = []
        if self._waiting and self._latest and self._latest.centi_bpm:
            self._rated_to_ms = self._waiting[-1].s1_ms
            self._decide(kept)
        return kept

    def _decide(self, kept: "list[Event]") -> None:
        while self._waiting and self._latest:
            s1_ms, s2_ms, _, confidence = beat = self._waiting[0]
            vouched = self._rated_from_ms <= s1_ms <= self._rated_to_ms
            if not vouched and s1_ms >= self._latest.start_ms:
                return  # A later window may yet.
            if vouched:
                kept.append(beat if self._follows else Beat(s1_ms, s2_ms, None, confidence))
            self._follows = vouched
            self._waiting.pop(0)
