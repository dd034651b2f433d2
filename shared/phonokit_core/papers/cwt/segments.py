"""Section 2.3: the adaptive threshold, and the grouping of what crosses it into segments."""

from phonokit_core.integers import div_round
from phonokit_core.papers.cwt import FIRST_SECONDS
from phonokit_core.papers.cwt.rules import NORMAL_RULES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.papers.cwt.rules import Classifier
    from phonokit_core.protocols import Parameters, Values


class Segmenter:
    def __init__(self, spec: "Parameters", classifier: "Classifier") -> None:
        self._spec, self._classifier = spec, classifier
        self._maxima: list[int] = []
        self.threshold = -1
        self.now = 0
        self._quiet_since = 0
        self._first = self._last = -1  # The open segment's first and last crossing.
        self._peak = self._peak_time = 0

    def preview(self, block: "Values") -> None:
        """Note the largest value in each of the block's two seconds."""
        half = len(block) // 2
        self._maxima = (self._maxima + [int(max(block[:half])), int(max(block[half:]))])[-FIRST_SECONDS:]

    def push(self, block: "Values") -> "list[int]":
        """For each segment that ended: its time, its peak, the number of its rule, and the threshold after it."""
        found: list[int] = []
        group, beats, classifier = self._spec["group"], self._spec["reset_beats"], self._classifier
        if self.threshold < 0:
            self._reset()
        for value in block:
            now = self.now
            if value > self.threshold:
                if self._first < 0:
                    self._first, self._peak = now, 0
                if value > self._peak:
                    self._peak, self._peak_time = int(value), now
                self._last = now
            if self._first >= 0 and now - self._last >= group:
                self.close(found)
            # Either one segment, or the lack of any, has lasted as long as five cycles should.
            if (now - (self._quiet_since if self._first < 0 else self._first)) << 8 > beats * classifier.d2:
                self._reset()
            self.now = now + 1
        return found

    def close(self, found: "list[int]") -> None:
        spec = self._spec
        if self._first >= 0 and self._last - self._first <= spec["longest"]:
            rule = self._classifier.add(self._peak_time)
            if 0 <= rule < NORMAL_RULES:  # Equation 1
                self.threshold = div_round(spec["c1_q16"] * self.threshold + spec["c2_r1_q16"] * self._peak, 1 << 16)
            found += [self._peak_time, self._peak, rule, self.threshold]
        self._first, self._quiet_since = -1, self._last

    def _reset(self) -> None:
        usual = sorted(self._maxima)[(len(self._maxima) - 1) // 2]
        self.threshold = self._spec["first_threshold"] or max(0, usual * self._spec["r1_q16"] >> 16)
        self._first, self._quiet_since = -1, self.now
