"""Section 2.4: the rules that label each segment, tried in order until one holds. Numbers are the paper's equations."""

from phonokit_core.integers import div_round
from phonokit_core.papers.cwt import DK, LONGEST_CYCLE, MINUTE_Q8, PATTERN_LENGTH, S1, S2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters

    # The labels of the newest segments, then D1 and D2 if the rule updates them.
    Verdict = tuple[tuple[int, ...], int | None, int | None]

NORMAL_RULES = 3  # The scenarios. Only these move the threshold.
_FROM_S2 = (S2, S1, S2, S1, S2)


class Segment:
    """A candidate heart sound. `d1` (S1 to S2) and `d2` (S1 to S1) are the estimates from when it was labelled."""

    def __init__(self, time: int) -> None:
        self.time, self.label = time, DK
        self.d1 = self.d2 = 0


class Classifier:
    """`segments` are those that a rule may still read or relabel, oldest first. D1 and D2 are in Q8."""

    def __init__(self, spec: "Parameters") -> None:
        self._spec = spec
        self.d1 = spec["d1_q8"]
        self.d2 = spec["d2_q8"]
        self._updated = 0
        self.segments: list[Segment] = []

    def add(self, time: int) -> int:
        """Label a new segment. Returns the number of the rule that held, or -1."""
        self.segments.append(Segment(time))
        for number, rule in enumerate(RULES):
            verdict = rule(self)
            if verdict:
                labels, d1, d2 = verdict
                self.d1 = d1 or self.d1
                if d2:
                    self.d2, self._updated = d2, time
                for segment, label in zip(self.segments[-len(labels) :], labels):
                    segment.label, segment.d1, segment.d2 = label, self.d1, self.d2
                return number
        return -1

    def scenario_1(self) -> "Verdict | None":  # (4), (5)
        if self._was(2, S1) and self._near(2, self.d2):
            return (S1,), None, self._towards(self.d2, 2)
        return None

    def scenario_2(self) -> "Verdict | None":  # (6), (7)
        if self._was(1, S1) and self._near(1, self.d1):
            return (S2,), self._towards(self.d1, 1), None
        return None

    def scenario_3(self) -> "Verdict | None":  # (8)
        return ((S1,), None, None) if self._was(1, S2) and self._near(1, self.d2 - self.d1) else None

    def exception_1(self) -> "Verdict | None":  # (9). Scenario 1 has already taken every such segment.
        return self.scenario_1() if self._was(1, DK) else None

    def exception_2(self) -> "Verdict | None":  # (9)
        return ((S2,), None, None) if self._after_s2_and_dk() and self._near(2, self.d2) else None

    def exception_3(self) -> "Verdict | None":  # (10)
        return ((S1,), None, None) if self._after_s2_and_dk() and self._near(2, 2 * self.d2, -self.d1) else None

    def exception_4(self) -> "Verdict | None":  # (11)
        return ((S1,), None, None) if self._after_s2_and_dk() and self._near(2, self.d2, -self.d1) else None

    def pattern_1(self) -> "Verdict | None":  # (12)
        holds = self._unlabelled() and self._near(2, self.d2) and self._ends_on_s2(self.d1, self.d2)
        return (_FROM_S2, None, None) if holds else None

    def pattern_2(self) -> "Verdict | None":  # (13)
        d1, d2, near = self.d1, self.d2, self._near
        holds = self._unlabelled() and near(1, d2, -d1) and near(2, d2) and near(3, d2 - d1, d2) and near(4, d2, d2)
        return ((S1, S2, S1, S2, S1), None, None) if holds else None

    def pattern_3(self) -> "Verdict | None":  # (14), (18), (19)
        d2 = self._new_cycle(2)
        if not d2:
            return None
        d1 = self._spec["systole_q8"] - div_round(self._spec["systole_per_bpm_q16"] * (MINUTE_Q8 >> 8), d2)
        return (_FROM_S2, d1, d2) if self._ends_on_s2(d1, d2) else None

    def pattern_4(self) -> "Verdict | None":
        d2 = self._new_cycle(2)
        return (_FROM_S2, None, d2) if d2 and self._ends_on_s2(self.d1, d2) else None

    def pattern_5(self) -> "Verdict | None":  # (20), (21)
        d2 = self._new_cycle(1)
        holds = d2 and all(self._within(self._gap(back + 1) - self._gap(back), d2, 0) for back in (1, 2, 3))
        return ((S1,) * PATTERN_LENGTH, None, d2) if holds else None

    def _gap(self, back: int) -> int:
        return (self.segments[-1].time - self.segments[-1 - back].time) << 8

    def _within(self, gap: int, scaled: int, fixed: int) -> bool:
        return self._spec["k1_permille"] * scaled < 1000 * (gap - fixed) < self._spec["k2_permille"] * scaled

    def _near(self, back: int, scaled: int, fixed: int = 0) -> bool:
        """Whether the segment `back` places ago lies between k1 * scaled + fixed and k2 * scaled + fixed away."""
        return self._within(self._gap(back), scaled, fixed)

    def _was(self, back: int, label: int) -> bool:
        return len(self.segments) > back and self.segments[-1 - back].label == label

    def _after_s2_and_dk(self) -> bool:
        return self._was(1, DK) and self._was(2, S2)

    def _unlabelled(self) -> bool:
        return [segment.label for segment in self.segments[-PATTERN_LENGTH:]] == [DK] * PATTERN_LENGTH

    def _ends_on_s2(self, d1: int, d2: int) -> bool:
        return self._near(1, d1) and self._near(3, d1, d2) and self._near(4, d2, d2)

    def _towards(self, old: int, back: int) -> int:
        return old + div_round((self._gap(back) - old) * self._spec["follow_q16"], 1 << 16)

    def _new_cycle(self, back: int) -> int:
        """D2x, if the heart could have reached that rate, (15) to (17); or 0."""
        if not self._unlabelled():
            return 0
        d2, spec = self._gap(back), self._spec
        rise_q8 = (MINUTE_Q8 << 8) // d2 - (MINUTE_Q8 << 8) // self.d2
        limit_q8 = spec["rise_q8"] + (spec["rise_per_sample_q24"] * (self.segments[-1].time - self._updated) >> 16)
        return d2 if rise_q8 < limit_q8 and spec["shortest_q8"] < d2 <= LONGEST_CYCLE << 8 else 0


RULES = (
    Classifier.scenario_1,
    Classifier.scenario_2,
    Classifier.scenario_3,
    Classifier.exception_1,
    Classifier.exception_2,
    Classifier.exception_3,
    Classifier.exception_4,
    Classifier.pattern_1,
    Classifier.pattern_2,
    Classifier.pattern_3,
    Classifier.pattern_4,
    Classifier.pattern_5,
)
