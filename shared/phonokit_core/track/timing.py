"""Times each beat against a running template of the wearer's own S1, and says how far off that time may be.

The network places a beat within about 10 ms, which is as large as a tired heart's whole variability. The waveform of
S1 places it within 1 or 2 ms, but it rings, and so also fits one swing earlier or later. Each place at which it fits is
therefore weighed by how well it does, by its distance from the network's time, and by the rhythm so far. The beat's
time is the weighted mean of those places, and its error is their spread. Here, a `q2` is in quarters of a millisecond.
"""

from phonokit_core.integers import square_root
from phonokit_core.track import LOW_DELAY_MS, LOW_STEP_MS, TEMPLATE_REACH, TEMPLATE_SPAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_core.protocols import Kernels, Part, Values

LOOSE_MS = 8  # The template may lie this far from the network's idea of S1 before times are moved back, 1 ms a beat.
LARGEST_DRIFT_MS = 60  # With more, a beat could lie before the history that the kernel keeps.
FIRST_CHANGE_MS = 20
_NEARLY_ONE = 269  # 1.05 in Q8
_MIDDLE_Q2 = 16 * TEMPLATE_REACH


class Timing:
    def __init__(self, spec: "Part", kernels: "Kernels", delay_ms: int, trace: "Callable[[Values], object]") -> None:
        self.template, self._trace = kernels.Template(spec), trace
        self._delay_ms = delay_ms + LOW_DELAY_MS - LOW_STEP_MS * (TEMPLATE_SPAN - 1) // 2
        self._weighing = [spec[name] for name in ("unmatched", "boost", "distance", "rhythm", "halving", "blur")]
        self._network_q2, self._memory = spec["network_q2"], spec["memory"]
        self._count = self._last_ms = self._interval_ms = self._shift_ms = 0
        self._drift_q2 = 0  # Of the template from the network's times.
        self._change_q2 = 4 * FIRST_CHANGE_MS  # The usual change from one interval to the next.

    def place(self, time_ms: int, follows: bool, end_ms: "int | None") -> "tuple[int, int]":
        """From the network's time for a beat, its own and its error. `follows` says that no beat is missing before."""
        guess_ms = time_ms + (self._drift_q2 + 2 >> 2)
        first = (guess_ms + self._delay_ms + 2) // LOW_STEP_MS
        found_ms, error_ms = guess_ms, self._network_q2 // 2
        if first >= 0 and (end_ms is None or LOW_STEP_MS * (first + TEMPLATE_SPAN) <= end_ms):
            middle_q2 = 4 * (LOW_STEP_MS * first - self._delay_ms - guess_ms)
            due_ms = self._last_ms + self._interval_ms - guess_ms if follows and self._interval_ms else None
            fits = self.template.match(first)
            self._trace(fits)
            mean_q2, spread_q2, best = self._weigh(fits, middle_q2 - _MIDDLE_Q2, due_ms)
            # The first beat is the template, and so fits it exactly.
            found_ms, error_ms = guess_ms + (mean_q2 + 2 >> 2), max(1, spread_q2 + 2 >> 2) if self._count else 1
            self._learn(best, 4 * (guess_ms - time_ms) + middle_q2 + best - _MIDDLE_Q2)
        interval_ms = found_ms - self._last_ms if follows else 0
        if interval_ms and self._interval_ms:
            change_q2 = min(4 * abs(interval_ms - self._interval_ms), 3 * self._change_q2 + 20)
            self._change_q2 += change_q2 - self._change_q2 + 4 >> 3
        self._last_ms, self._interval_ms = found_ms, interval_ms
        return max(0, found_ms - self._shift_ms), error_ms

    def _weigh(self, fits: "Values", origin_q2: int, due_ms: "int | None") -> "tuple[int, int, int]":
        """The mean and the spread of the places, counted from the guess; and the best place, as the kernel gave it."""
        unmatched, boost, distance, rhythm, halving, blur = self._weighing
        vague = self._network_q2 * self._network_q2
        options = [(unmatched, 0, vague, _MIDDLE_Q2)]  # Perhaps none of the fits is the beat.
        for at in range(0, len(fits), 3):
            offset_q2, likeness = origin_q2 + fits[at], max(1, min(253, fits[at + 1]))
            variance = min(vague, blur * (256 - likeness) * fits[at + 2] // (16 * likeness))
            score = likeness + boost * likeness // (_NEARLY_ONE - likeness)
            options.append((score - offset_q2 * offset_q2 // distance, offset_q2, variance, fits[at]))
        scores = [option[0] for option in options]
        if due_ms is not None:
            for at in range(len(options)):
                scores[at] -= min(2 * rhythm, rhythm * abs(options[at][1] - 4 * due_ms) // (self._change_q2 + 12))
        top, total, moment, squares, best = max(scores), 0, 0, 0, 0
        for at in range(len(options)):
            _, offset_q2, variance, _ = options[at]
            halvings, rest = divmod(top - scores[at], halving)
            weight = 256 - 128 * rest // halving >> halvings if halvings < 9 else 0
            total += weight
            moment += weight * offset_q2
            squares += weight * (offset_q2 * offset_q2 + variance)
            if not best or scores[at] > scores[best]:
                best = at
        mean_q2 = (2 * moment + total) // (2 * total)
        return (
            mean_q2,
            square_root(max(1, (squares - mean_q2 * (2 * moment - mean_q2 * total)) // total)),
            options[best][3],
        )

    def _learn(self, place: int, offset_q2: int) -> None:
        self._count = min(self._count + 1, self._memory)
        self.template.learn(place, self._count)
        self._drift_q2 += (2 * (offset_q2 - self._drift_q2) + self._count) // (2 * self._count)
        self._drift_q2 = max(-4 * LARGEST_DRIFT_MS, min(4 * LARGEST_DRIFT_MS, self._drift_q2))
        loose_ms = (self._drift_q2 >> 2) - self._shift_ms
        if abs(loose_ms) > LOOSE_MS:
            self._shift_ms += 1 if loose_ms > 0 else -1
