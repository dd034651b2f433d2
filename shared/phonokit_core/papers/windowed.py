"""What the methods that filter, and then work on whole windows, have in common."""

from phonokit_core.events import SILENT
from phonokit_core.papers.intake import Mono
from phonokit_core.papers.readings import Readings
from phonokit_core.papers.windows import Windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.papers.windows import Window
    from phonokit_core.protocols import Events, Kernels, Plan, Tracer, Values

LOWPASS, Z_SCORE = 1, 2  # Every such method's second and third stage.


class Windowed(Mono):
    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None", rate_hz: int) -> None:
        self._windows = Windows(plan["windows"], kernels)  # First, while the heap has its largest piece.
        super().__init__(plan, kernels, trace, rate_hz)
        self._lowpass = kernels.Resampler(plan["lowpass"], self._size)
        self._readings = Readings(plan["readings"], self._channels, self._gaps)

    def finish(self) -> "Events":
        events: Events = []
        self._close(self._windows.finish(), events)
        self._readings.finish(self._now_ms(), events)
        return events

    def _tick(self, sound: "Values", events: "Events") -> None:
        low = self._traced(LOWPASS, self._lowpass.push(sound))
        # Where the filter keeps the rate, the z-score is that of the unfiltered sound, as if it had come first.
        self._close(self._windows.push(low, sound if len(sound) == len(low) else low), events)

    def _close(self, window: "Window | None", events: "Events") -> None:
        if window is not None and window.silent:
            self._readings.discard(window, SILENT, events)
        elif window is not None:
            self._analyse(window, events)

    def _analyse(self, window: "Window", events: "Events") -> None:
        raise NotImplementedError


def whole_levels(window: "Window", levels: int) -> "Values":
    """The window's signal with just enough of its zeros to be halved `levels` times."""
    return window.signal[: -(-window.count >> levels) << levels]
