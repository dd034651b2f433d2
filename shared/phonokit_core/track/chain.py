"""Dynamic programming over candidate peaks: which of them form the heart's rhythm.

A chain earns the log odds of each of its peaks, and pays for each interval that departs from its running period.
That cost is capped, so that a clear premature beat is worth keeping. A chain may also pay to pass over beats that
noise hid, or to start afresh. Rival chains live on for as long as they keep up, so weak evidence for a rate adds up
over many seconds. Scores are nats in Q8.

Every peak of a rate is also a peak of its double, so peaks alone weigh the two badly. A chain therefore also pays for
each second in which its period is far from the one that the network expects.
"""

from phonokit_core.track import LONGEST_INTERVAL_MS, ONE_Q10, SHORTEST_INTERVAL_MS, TYPICAL_PERIOD_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.protocols import Part

    Node = list[Any]

# A node is one beat of a chain. Lists, because a board makes and reads them far faster than objects. A period of 0
# is unknown, and a node is linked if no beat was passed over since its parent.
SCORE, TIME, PERIOD, PARENT, STRENGTH, LINKED = range(6)

SLOW_PERIOD_MS = 1000
SURE_Q10 = 717
LEEWAY_SHIFT = 3  # A period may be an eighth off the expected one, for free.
OPEN_MS = 3000  # A chain that has had no beat for this long is given up, unless it leads.
MOST_CHAINS = 40
_NEVER = -(1 << 29)


class Chain:
    def __init__(self, spec: "Part") -> None:
        self._gains = spec["gains"].values()
        self._costs = tuple(spec[name] for name in ("slope", "cap", "miss", "slip", "first", "slow", "follow"))
        self._restart = spec["restart"]
        self._stray, self._clear = (spec["stray"], spec["clear"]) if "stray" in spec else (0, 0)
        self._doubt = spec["doubt"]
        self._beam = spec["beam"]
        self._ends: list[Node] = [[0, -2 * LONGEST_INTERVAL_MS, 0, None, 0, 0]]  # In time order.
        self._now_ms = 0
        self.leader = self._ends[0]

    def add(self, time_ms: int, strength: int, expected_ms: int) -> None:
        """Extend every chain that can reach this peak, and keep the best few with different periods."""
        best = None
        for node in self._ends:
            if time_ms - node[TIME] >= SHORTEST_INTERVAL_MS and (best is None or node[SCORE] > best[SCORE]):
                best = node
        if best is None:
            return
        afresh, gain, count = best[SCORE] - self._restart, self._gains[strength >> 4], len(self._ends)
        keys, ways = self._options(time_ms, strength, expected_ms, afresh)
        keys.sort()
        ends = self._ends
        for key in keys:
            way = ways[key & 1023]
            period = way >> 11
            for index in range(count, len(ends)):  # Those that are kept differ by more than an eighth.
                if -ends[index][PERIOD] <= 8 * (period - ends[index][PERIOD]) <= ends[index][PERIOD]:
                    break
            else:
                ends.append([gain - (key >> 10), time_ms, period, ends[way >> 1 & 1023], strength, way & 1])
                if len(ends) == count + self._beam:
                    break
        ends.append([afresh + gain, time_ms, 0, best, strength, 0])

    def _options(self, time_ms: int, strength: int, expected_ms: int, afresh: int) -> "tuple[list[int], list[int]]":
        """The ways to reach a peak that are better than starting afresh. Plain integers leave a board no garbage.

        Each way has an entry in both lists. Its key, index - (score << 10), sorts the best first, and the earlier of
        equals. The way itself is (period << 11) | (its parent's index << 1) | (1 if it is linked).
        """
        slope, cap, miss, slip, first, slow, follow = self._costs
        doubt, stray = self._doubt * max(0, SURE_Q10 - strength) // SURE_Q10, self._stray
        keys: list[int] = []
        ways: list[int] = []
        origin = -2
        # Most of the method's bytecode runs here. On a board, min, max and abs cost far more than a comparison.
        for node in self._ends:
            origin += 2
            interval, period = time_ms - node[TIME], node[PERIOD]
            if interval < SHORTEST_INTERVAL_MS:
                break
            for linked in (1, 0):
                if not linked:
                    if not period or 2 * interval <= 3 * period:
                        break
                    beats = (2 * interval + period) // (2 * period)
                    error = interval - beats * period
                    cost = miss * (beats - 1) + slope * (error if error > 0 else -error) // interval
                    cost, new = cost if cost < slip else slip, period
                    # Between two clear beats, a long interval is more often a pause than a beat that noise hid.
                    error = (strength if strength < node[STRENGTH] else node[STRENGTH]) - ONE_Q10 // 2
                    if error > 0 and interval <= LONGEST_INTERVAL_MS:
                        cost += self._clear * error >> 9
                elif interval > LONGEST_INTERVAL_MS:
                    continue
                elif period:
                    error, limit = interval - period, period >> 2
                    cost = 2 * slope * (error if error > 0 else -error) // (interval + period)
                    error = limit if error > limit else -limit if error < -limit else error
                    cost, new = cost if cost < cap else cap, period + ((error * follow + 128) >> 8)
                else:
                    cost, new = first, interval
                # A slower chain has fewer beats to earn from, so each is worth a little more. But under 60 bpm, weak
                # peaks are more often every other beat of a faster heart.
                usual = new if new < SLOW_PERIOD_MS else SLOW_PERIOD_MS
                score = node[SCORE] - cost + 2 * slow * (usual - TYPICAL_PERIOD_MS) // (usual + TYPICAL_PERIOD_MS)
                score -= doubt * (new - usual) // 1000
                error = new - expected_ms if new > expected_ms else expected_ms - new
                error = (error << 9) // (new + expected_ms) - (256 >> LEEWAY_SHIFT)
                if error > 0:
                    score -= (stray * error >> 8) * interval // 1000
                if score > afresh:
                    keys.append(len(keys) - (score << 10))
                    ways.append(new << 11 | origin | linked)
        return keys, ways

    def advance(self, now_ms: int) -> None:
        """All peaks up to `now_ms` are in. Find the leader, and drop the chains that have fallen behind."""
        miss, restart, ends = self._costs[2], self._restart, self._ends
        top = _NEVER
        for node in ends:
            standing = node[SCORE]
            if standing > top:
                standing -= _owed(now_ms - node[TIME], node[PERIOD], miss, restart)
                if standing > top:
                    top, self.leader = standing, node
        least, kept, self._now_ms = top - restart - miss, 0, now_ms
        if len(ends) > MOST_CHAINS:
            least = max(least, sorted([node[SCORE] for node in ends])[-MOST_CHAINS])
        for node in ends:
            if (node[SCORE] >= least and now_ms - node[TIME] <= OPEN_MS) or node is self.leader:
                node[SCORE] -= top  # Only differences matter, and small integers need no heap.
                ends[kept] = node
                kept += 1
        while len(ends) > kept:
            ends.pop()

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
        for node in self._ends:
            if node[PERIOD] and 5 * abs(node[PERIOD] - period) > period:
                owed = _owed(self._now_ms - node[TIME], node[PERIOD], self._costs[2], self._restart)
                lead = min(lead, owed - node[SCORE])
        return (lead << 10) // self._restart

    def forget(self, before_ms: int) -> None:
        for node in self._ends:
            while node[PARENT] is not None and node[TIME] >= before_ms:
                node = node[PARENT]
            node[PARENT] = None


def _owed(silence_ms: int, period: int, miss: int, restart: int) -> int:
    """What a chain must pay for the beats that it has missed since its last one."""
    if not period:
        return restart if silence_ms > LONGEST_INTERVAL_MS else 0
    owed = miss * ((silence_ms - (period >> 1)) // period) if silence_ms > period else 0
    return owed if owed < restart else restart
