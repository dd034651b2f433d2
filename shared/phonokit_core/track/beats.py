"""`Beat` events: each S1 of the chain that leads 1.4 s later, with the strongest S2 in its systole."""

from phonokit_core.events import Beat
from phonokit_core.track import ONE_Q10, SHORTEST_INTERVAL_MS, SYSTOLE_MS
from phonokit_core.track.chain import LINKED, PARENT, STRENGTH, TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Events
    from phonokit_core.streaming import Gaps
    from phonokit_core.track.chain import Chain, Node
    from phonokit_core.track.timing import Timing

LARGEST_MOVE_MS = 90  # By its timing. So a beat stays before its S2, and after the beat before.


def interval_before(node: "Node", gaps: "Gaps") -> int:
    """The time since the chain's beat before, or 0 if a beat or some sound is missing in between."""
    if not node[LINKED] or node[PARENT] is None or gaps.between(node[PARENT][TIME], node[TIME]):
        return 0
    return node[TIME] - node[PARENT][TIME]


class Beats:
    def __init__(self, chain: "Chain", gaps: "Gaps", timing: "Timing | None") -> None:
        self._chain = chain
        self._timing = timing
        self.end_ms: int | None = None  # Of the sound, once that is known.
        self._gaps = gaps
        self._s2_peaks: list[tuple[int, int]] = []
        self._final_ms = -1
        self._previous_ms = self._reported_ms = -SHORTEST_INTERVAL_MS  # The last beat, before and after its timing.

    def add_s2(self, time_ms: int, strength: int) -> None:
        self._s2_peaks.append((time_ms, strength))

    def report(self, final_ms: int, events: "Events") -> None:
        """Report the beats up to `final_ms`. None is taken back, even if another chain takes the lead later."""
        node = self._chain.leader
        while node is not None and node[TIME] > final_ms:
            node = node[PARENT]
        if node is not None and node[TIME] > self._final_ms:
            self._add(self._chain.beats(self._final_ms), final_ms, events)
        self._final_ms = final_ms
        while self._s2_peaks and self._s2_peaks[0][0] < final_ms:
            self._s2_peaks.pop(0)

    def _add(self, nodes: "list[Node]", final_ms: int, events: "Events") -> None:
        for index in range(len(nodes)):
            node = nodes[index]
            s1_ms = node[TIME]
            if s1_ms > final_ms:
                break
            if self._previous_ms + SHORTEST_INTERVAL_MS <= s1_ms:
                follows = interval_before(node, self._gaps) == s1_ms - self._previous_ms
                s2_ms = self._second_sound(s1_ms, nodes[index + 1][TIME] if index + 1 < len(nodes) else None)
                timed_ms, error_ms = self._timing.place(s1_ms, follows, self.end_ms) if self._timing else (s1_ms, None)
                timed_ms = min(max(timed_ms, s1_ms - LARGEST_MOVE_MS), s1_ms + LARGEST_MOVE_MS)
                interval_ms = timed_ms - self._reported_ms if follows else None
                events.append(Beat(timed_ms, s2_ms, interval_ms, node[STRENGTH] * 100 // ONE_Q10, error_ms))
                self._previous_ms, self._reported_ms = s1_ms, timed_ms

    def _second_sound(self, s1_ms: int, next_ms: "int | None") -> "int | None":
        latest_ms = s1_ms + SYSTOLE_MS[1]
        if next_ms is not None:
            latest_ms = min(latest_ms, next_ms - SYSTOLE_MS[0] // 2)
        best_ms, best = None, 0
        for time_ms, strength in self._s2_peaks:
            if s1_ms + SYSTOLE_MS[0] <= time_ms <= latest_ms and strength > best:
                best_ms, best = time_ms, strength
        return best_ms
