"""From each window's peaks and rate to events: beats once each, and rates revised among their neighbours."""

from phonokit_core.events import GOOD, NO_HEART, Beat, Rate
from phonokit_core.integers import div_round
from phonokit_core.papers.intake import too_short

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from phonokit_core.papers.windows import Window
    from phonokit_core.protocols import Events, Parameters
    from phonokit_core.streaming import Gaps


class _CentredFilter:
    """Revises each rate from those up to `length` // 2 windows away, so it comes that many windows late."""

    def __init__(self, length: int, revise: "Callable[[int, list[int]], int]") -> None:
        self._reach, self._revise = length // 2, revise
        self._rates: list[Rate] = []
        self._next = 0

    def push(self, rates: "list[Rate]", last: bool) -> "list[Rate]":
        self._rates += rates
        revised = []
        while self._next + (0 if last else self._reach) < len(self._rates):
            rate = self._rates[self._next]
            if rate.centi_bpm:
                near = [other.centi_bpm for other in self._rates[: self._next + self._reach + 1] if other.centi_bpm]
                rate = Rate(rate.start_ms, rate.end_ms, self._revise(rate.centi_bpm, near), None, GOOD, rate.contact)
            revised.append(rate)
            if self._next == self._reach:
                self._rates.pop(0)
            else:
                self._next += 1
        return revised


class Readings:
    def __init__(self, spec: "Parameters", channels: int, gaps: "Gaps") -> None:
        self._spec, self._channels, self._gaps = spec, channels, gaps
        self._outliers = _CentredFilter(spec["outlier_windows"], self._without_outlier)
        self._average = _CentredFilter(spec["average_windows"], lambda _, near: div_round(sum(near), len(near)))
        self._has_windows = False
        self._waiting: list[int] = []  # Beats near the last window's end, which the next window sees better.
        self._reported_ms = 0
        self._previous_ms: int | None = None

    def intervals(self, window: "Window", peaks: "Sequence[int]") -> "list[int]":
        """The samples between consecutive peaks, leaving out intervals that are too long or span lost sound."""
        times = self._times(window, peaks)
        return [
            peaks[i] - peaks[i - 1]
            for i in range(1, len(peaks))
            if peaks[i] - peaks[i - 1] <= self._spec["longest"] and not self._gaps.between(times[i - 1], times[i])
        ]

    def add(self, window: "Window", centi_bpm: int, peaks: "Sequence[int]", events: "Events") -> None:
        """`centi_bpm` is 0 if there is no rate. Where two windows overlap, each reports the beats in its own half."""
        times = [time for time in self._times(window, peaks) if time >= self._reported_ms]
        self._reported_ms = window.start_ms + self._spec["border_ms"]
        self._waiting = [time for time in times if time >= self._reported_ms]
        self._beats(times[: len(times) - len(self._waiting)], events)
        self._rate(window, centi_bpm, GOOD if centi_bpm else NO_HEART, events)

    def discard(self, window: "Window", reason: int, events: "Events") -> None:
        self._beats(self._waiting, events)
        self._reported_ms = max(self._reported_ms, self._previous_ms or 0) + 1
        self._waiting, self._previous_ms = [], None
        self._rate(window, 0, reason, events)

    def finish(self, end_ms: int, events: "Events") -> None:
        self._beats([time for time in self._waiting if time < end_ms], events)
        events += self._average.push(self._outliers.push([], True), True)
        if not self._has_windows:
            events.append(too_short(end_ms, self._channels))

    def _times(self, window: "Window", peaks: "Sequence[int]") -> "list[int]":
        start_ms = window.start_ms - self._spec["delay_ms"]
        return [start_ms + div_round(1000 * peak, self._spec["rate_hz"]) for peak in peaks]

    def _beats(self, times: "list[int]", events: "Events") -> None:
        spec = self._spec
        for time_ms in times:
            interval_ms = None
            if self._previous_ms is not None:
                samples = (time_ms - self._previous_ms) * spec["rate_hz"] // 1000
                if samples + spec["rate_hz"] // 1000 < spec["distance"]:
                    continue  # Two windows chose differently at their border.
                if samples <= spec["longest"] and not self._gaps.between(self._previous_ms, time_ms):
                    interval_ms = time_ms - self._previous_ms
            events.append(Beat(time_ms, None, interval_ms, None, None))
            self._previous_ms = time_ms

    def _rate(self, window: "Window", centi_bpm: int, reason: int, events: "Events") -> None:
        rate = Rate(window.start_ms, window.end_ms, centi_bpm or None, None, reason, (reason,) * self._channels)
        events += self._average.push(self._outliers.push([rate], False), False)
        self._gaps.forget(window.start_ms)
        self._has_windows = True

    def _without_outlier(self, value: int, near: "list[int]") -> int:
        """The mean of the others, if the value is too many sample deviations from the mean of all."""
        count, total = len(near), sum(near)
        spread = count * (count * sum(other * other for other in near) - total * total)
        if (count * value - total) ** 2 * (count - 1) << 16 > self._spec["outlier_q8"] ** 2 * spread:
            return div_round(total - value, count - 1)
        return value
