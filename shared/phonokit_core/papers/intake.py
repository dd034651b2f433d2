"""The way into a published method: sound at the paper's own rate, and the rule for a recording's last window."""

from phonokit_core.events import TOO_SHORT, Rate
from phonokit_core.streaming import NO_VALUES, SHORTEST_MS, TICK_MS, TICKS_PER_S, Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer, Events, Kernel, Kernels, Plan, Tracer, Values

INTAKE = 0  # Every such method's first stage.


def to_rate(plan: "Plan", kernels: "Kernels", rate_hz: int) -> "Kernel":
    """A kernel from the sensor's samples to whole ticks at this rate."""
    return kernels.Resampler(plan["resampler"]) if "resampler" in plan else kernels.Ticks(rate_hz // TICKS_PER_S)


def fills_last_window(ticks: int, first: bool, length: int, hop: int) -> bool:
    """Whether the ticks left at the end get a shorter window: they must hold 5 s, and half a hop of new sound."""
    return ticks * TICK_MS >= SHORTEST_MS and (first or 2 * (ticks - length + hop) >= hop)


def too_short(end_ms: int, channels: int) -> Rate:
    return Rate(0, end_ms, None, None, TOO_SHORT, (TOO_SHORT,) * channels)


class Mono(Stream):
    """For a method of one microphone: it hears the mean of the channels. An unfinished last tick is left out."""

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None", rate_hz: int) -> None:
        super().__init__(plan, kernels, trace)
        self._size = rate_hz // TICKS_PER_S
        self._downmix = kernels.Downmix(self._channels)
        self._resampler = to_rate(plan, kernels, rate_hz)
        self._sound = NO_VALUES

    def _take(self, samples: "Buffer", at: int, size: int) -> None:
        self._sound = self._resampler.push(self._downmix.take(samples, at, size))

    def _decide(self, ticks: int, events: "Events") -> None:
        for at in range(0, ticks * self._size, self._size):
            self._tick(self._traced(INTAKE, self._sound[at : at + self._size]), events)

    def _tick(self, sound: "Values", events: "Events") -> None:
        raise NotImplementedError
