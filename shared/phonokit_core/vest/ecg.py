"""`ecg`: R peaks.

1 kHz -> band-pass, 200 Hz -> energy -> candidates -> those that are tall against the usual QRS and the background
"""

from array import array

from phonokit_core.events import RPeak
from phonokit_core.integers import div_round
from phonokit_core.papers import EAR_RATE_HZ
from phonokit_core.papers.intake import Mono
from phonokit_core.streaming import SHORTEST_MS, TICK_MS
from phonokit_core.track import LONGEST_INTERVAL_MS
from phonokit_core.vest import ECG_BLOCK, ECG_BLOCKS, ECG_RATE_HZ, QRS_REACH, REFRACTORY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_core.protocols import Events, Kernels, Plan, Tracer, Values

LEAST_SHARE_PERCENT = 30  # Of the usual QRS energy.
LEAST_CONTRAST = 40  # The usual QRS energy over the usual trough. Noise alone stays below that.
LEAST_ENERGY = 64  # And so does a converter's last bit.
TROUGH_SAMPLES = 80
_BANDPASS, _CANDIDATES = 1, 2
_STEP_MS = 1000 // ECG_RATE_HZ


class Ecg(Mono):
    KERNELS = ("Resampler",)
    STAGES = (("intake", EAR_RATE_HZ), ("bandpass", ECG_RATE_HZ), ("candidates", 0))

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace, EAR_RATE_HZ)
        self._bandpass = kernels.Resampler(plan["bandpass"], self._size)
        self._delay_ms = plan["delay_ms"]
        self._recent = [0] * (2 * QRS_REACH + 1)
        self._now = self._energy = 0
        self._rising = False
        self._best = (0, 0, 0)  # The energy, sample and time of the tallest peak that no taller one has followed yet.
        self._candidates: list[tuple[int, int, int]] = []
        self._maxima: list[int] = []
        self._troughs: list[int] = []
        self._previous_ms: int | None = None
        self._end_ms: int | None = None

    def finish(self) -> "Events":
        self._end_ms = self._now_ms()
        if self._end_ms < SHORTEST_MS:
            return []
        ticks = (self._delay_ms + (QRS_REACH + REFRACTORY) * _STEP_MS) // TICK_MS + 2
        events = self._hold(ticks * self._tick_samples - self._filled)
        self._judge(self._now, events)
        return events

    def _tick(self, sound: "Values", events: "Events") -> None:
        recent, found = self._recent, array("i")
        for value in self._traced(_BANDPASS, self._bandpass.push(sound)):
            oldest, now = recent.pop(0), self._now
            recent.append(int(value))
            last = self._energy
            self._energy = energy = last + (recent[-1] * recent[-1] >> 5) - (oldest * oldest >> 5)
            if self._end_ms is None:
                _keep(self._maxima, now % ECG_BLOCK, max, energy, ECG_BLOCKS)
                _keep(self._troughs, now % TROUGH_SAMPLES, min, energy, ECG_BLOCKS * ECG_BLOCK // TROUGH_SAMPLES)
            if self._best[0] and now - self._best[1] >= REFRACTORY:
                self._candidates.append(self._best)
                found += array("i", (self._best[0], self._best[2]))
                self._best = (0, 0, 0)
            if self._rising and energy < last and last > self._best[0]:
                self._best = last, now, self._apex_ms()
            self._rising = energy > last or (self._rising and energy == last)
            self._now = now + 1
        self._traced(_CANDIDATES, found)
        if self._end_ms is None and not self._now % ECG_BLOCK and len(self._maxima) > 2:
            self._judge(self._now - ECG_BLOCK, events)

    def _apex_ms(self) -> int:
        """The time of the largest deflection among the recent samples, refined by a parabola."""
        sizes = [abs(value) for value in self._recent]
        at = sizes.index(max(sizes[1:-1]), 1)
        before, top, after = sizes[at - 1 : at + 2]
        curvature = 2 * top - before - after
        shift_ms = div_round(_STEP_MS * (after - before), 2 * curvature) if top > max(before, after) else 0
        return (self._now - 2 * QRS_REACH + at) * _STEP_MS + shift_ms - self._delay_ms

    def _judge(self, before: int, events: "Events") -> None:
        usual, trough = (sorted(values)[(len(values) - 1) // 2] for values in (self._maxima, self._troughs))
        while self._candidates and self._candidates[0][1] < before:
            energy, _, time_ms = self._candidates.pop(0)
            inside = time_ms >= 0 and (self._end_ms is None or time_ms < self._end_ms)
            if usual < max(LEAST_ENERGY, LEAST_CONTRAST * trough):
                self._previous_ms = None
            elif inside and 100 * energy >= LEAST_SHARE_PERCENT * usual:
                previous_ms, self._previous_ms = self._previous_ms, time_ms
                follows = previous_ms is not None and not self._gaps.between(previous_ms, time_ms)
                interval_ms = time_ms - (previous_ms or 0)
                events.append(RPeak(time_ms, interval_ms if follows and interval_ms <= LONGEST_INTERVAL_MS else None))
        self._gaps.forget((before - 2 * ECG_BLOCK) * _STEP_MS)


def _keep(extremes: "list[int]", position: int, choose: "Callable[[int, int], int]", value: int, most: int) -> None:
    """Update the extreme of each of the last `most` stretches. A `position` of 0 starts a new stretch."""
    if position:
        extremes[-1] = choose(extremes[-1], value)
    else:
        extremes.append(value)
        del extremes[:-most]
