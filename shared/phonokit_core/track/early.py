"""`Heard` events: each S1 within half a second of its sound, from the network's early output.

That output has almost no hindsight, and no chain checks it. So these beats are for a light or for placing a sensor.
"""

from phonokit_core.events import Heard
from phonokit_core.track import EARLY_S1, OUTPUTS, SHORTEST_INTERVAL_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Kernels, Parameters, Part

RECENT_INTERVALS = 5
FEWEST_INTERVALS = 3  # A provisional rate needs this many of the recent ones to lie within a fifth of their median.
LONGEST_SILENCE_MS = 4000


class Early:
    def __init__(self, probability: "Part", spec: "Parameters", channels: int, kernels: "Kernels") -> None:
        self.probabilities = [kernels.Probability(probability, OUTPUTS, EARLY_S1) for _ in range(channels)]
        self.peaks = kernels.Peaks(spec)
        self._weakest, self._rated = spec["weakest"], spec["rated"]
        self._last_ms = -2 * LONGEST_SILENCE_MS
        self._intervals: list[int] = []
        self._strength = 0  # Of the recent beats.

    def add(self, time_ms: int, strength: int) -> "Heard | None":
        interval_ms = time_ms - self._last_ms
        if strength < self._weakest or interval_ms < SHORTEST_INTERVAL_MS:
            return None
        self._last_ms = time_ms
        if interval_ms > LONGEST_SILENCE_MS:
            self._intervals, self._strength = [], strength
            return Heard(time_ms, None)
        self._intervals = self._intervals[1 - RECENT_INTERVALS :] + [interval_ms]
        self._strength += (strength - self._strength) // min(3, len(self._intervals))
        median = sorted(self._intervals)[len(self._intervals) // 2]
        alike = [interval for interval in self._intervals if 5 * abs(interval - median) <= median]
        if len(alike) < FEWEST_INTERVALS or self._strength < self._rated:
            return Heard(time_ms, None)
        return Heard(time_ms, 6_000_000 * len(alike) // sum(alike))
