"""Dynamic programming over candidate peaks: which of them form the heart's rhythm.

A chain earns the log odds of each of its peaks, and pays for each interval that departs from its running period.
That cost is capped, so that a clear premature beat is worth keeping. A chain may also pay to pass over beats that
noise hid, or to start afresh. Rival chains live on for as long as they keep up, so weak evidence for a rate adds up
over many seconds. Scores are nats in Q8.
"""

from phonokit_core.track import LONGEST_INTERVAL_MS, SHORTEST_INTERVAL_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec

    Node = list[Any]

# A node is one beat of a chain. Lists, because a board makes and reads them far faster than objects. A period of 0
# is unknown, and a node is linked if no beat was passed over since its parent.
SCORE, TIME, PERIOD, PARENT, STRENGTH, LINKED = range(6)

TYPICAL_PERIOD_MS = 700
SLOW_PERIOD_MS = 1000
SURE_Q10 = 717
OPEN_MS = 3000  # A chain that has had no beat for this long is given up, unless it leads.
MOST_CHAINS = 40


class Chain:
    def __init__(self, spec: "Spec") -> None:
        self._gains = spec["gains"].values()
        self._costs = tuple(spec[name] for name in ("slope", "cap", "miss", "slip", "first", "slow", "follow"))
        self._restart: int = spec["restart"]
        self._doubt: int = spec["doubt"]
        self._beam: int = spec["beam"]
        self._ends: list[Node] = [[0, -2 * LONGEST_INTERVAL_MS, 0, None, 0, False]]  # In time order.
        self._standings = [0]
        self.leader = self._ends[0]

    def add(self, time_ms: int, strength: int) -> None:
        """Extend every chain that can reach this peak, and keep the best few with different periods."""
        slope, cap, miss, slip, first, slow, follow = self._costs
        best = None
        for node in self._ends:
            if time_ms - node[TIME] >= SHORTEST_INTERVAL_MS and (best is None or node[SCORE] > best[SCORE]):
                best = node
        if best is None:
            return
        afresh = best[SCORE] - self._restart
        options: list[Node] = []
        doubt = self._doubt * max(0, SURE_Q10 - strength) // SURE_Q10

        def offer(score: int, period: int, parent: "Node", linked: bool) -> None:
            # A slower chain has fewer beats to earn from, so each is worth a little more. But under 60 bpm, weak
            # peaks are more often every other beat of a faster heart.
            usual = period if period < SLOW_PERIOD_MS else SLOW_PERIOD_MS
            score += 2 * slow * (usual - TYPICAL_PERIOD_MS) // (usual + TYPICAL_PERIOD_MS)
            score -= doubt * (period - usual) // 1000
            if score > afresh:
                options.append([score, time_ms, period, parent, strength, linked])

        # Most of the method's bytecode runs here. On a board, min, max and abs cost far more than a comparison.
        for node in self._ends:
            score, interval, period = node[SCORE], time_ms - node[TIME], node[PERIOD]
            if interval < SHORTEST_INTERVAL_MS:
                break
            if not period:
                if interval <= LONGEST_INTERVAL_MS:
                    offer(score - first, interval, node, True)
                continue
            if interval <= LONGEST_INTERVAL_MS:
                error, limit = interval - period, period >> 2
                cost = 2 * slope * (error if error > 0 else -error) // (interval + period)
                error = limit if error > limit else -limit if error < -limit else error
                offer(score - (cost if cost < cap else cap), period + ((error * follow + 128) >> 8), node, True)
            if 2 * interval > 3 * period:
                beats = (2 * interval + period) // (2 * period)
                error = interval - beats * period
                cost = miss * (beats - 1) + slope * (error if error > 0 else -error) // interval
                offer(score - (cost if cost < slip else slip), period, node, False)
        for node in _distinct(options, self._beam) + [[afresh, time_ms, 0, best, strength, False]]:
            node[SCORE] += self._gains[strength >> 4]
            self._ends.append(node)

    def advance(self, now_ms: int) -> None:
        """All peaks up to `now_ms` are in. Find the leader, and drop the chains that have fallen behind."""
        miss, restart, ends = self._costs[2], self._restart, self._ends
        standings = []
        for node in ends:  # Each owes for the beats that it has missed since its last.
            silence, period = now_ms - node[TIME], node[PERIOD]
            owed = restart if silence > LONGEST_INTERVAL_MS else 0
            if period:
                owed = miss * ((silence - (period >> 1)) // period) if silence > period else 0
            standings.append(node[SCORE] - (owed if owed < restart else restart))
        top = max(standings)
        self.leader = ends[standings.index(top)]
        least = top - restart - miss
        if len(ends) > MOST_CHAINS:
            least = max(least, sorted(node[SCORE] for node in ends)[-MOST_CHAINS])
        self._ends, self._standings = [], []
        for node, standing in zip(ends, standings):
            if node is self.leader or (node[SCORE] >= least and now_ms - node[TIME] <= OPEN_MS):
                self._ends.append(node)
                self._standings.append(standing - top)
                node[SCORE] -= top  # Only differences matter, and small integers need no heap.

    def beats(self, after_ms: int) -> "list[Node]":
        """The leading chain's nodes after a time, in order."""
        found, node = [], self.leader
        while node is not None and node[TIME] > after_ms:
            found.append(node)
            node = node[PARENT]
        found.reverse()
        return found

    def lead_q10(self) -> int:
        """How far the leader is ahead of any chain with another period, up to the cost of starting afresh."""
        period, lead = self.leader[PERIOD], self._restart
        for node, standing in zip(self._ends, self._standings):
            if node[PERIOD] and 5 * abs(node[PERIOD] - period) > period:
                lead = min(lead, -standing)
        return (lead << 10) // self._restart

    def forget(self, before_ms: int) -> None:
        for node in self._ends:
            while node[PARENT] is not None and node[TIME] >= before_ms:
                node = node[PARENT]
            node[PARENT] = None


def _distinct(options: "list[Node]", count: int) -> "list[Node]":
    """The best options whose periods differ by more than an eighth."""
    kept: list[Node] = []
    # MicroPython's sort is not stable, so the keys themselves break ties: the earlier option wins.
    for key in sorted([index - (options[index][SCORE] << 10) for index in range(len(options))]):
        node = options[key & 1023]
        period = node[PERIOD]
        for other in kept:
            if -other[PERIOD] <= 8 * (period - other[PERIOD]) <= other[PERIOD]:
                break
        else:
            kept.append(node)
            if len(kept) == count:
                break
    return kept
