"""`envelope`: Martin and Voix's method, as the baseline in Butkow et al., "hEARt". `unet` ends with the same steps.

1 kHz -> low-pass -> windows, z-score -> Hilbert envelope -> Gaussian smoothing -> peaks -> average rate
"""

from array import array

from phonokit_core.integers import div_round
from phonokit_core.papers import EAR_RATE_HZ, ENVELOPE_RATE_HZ
from phonokit_core.papers.windowed import Z_SCORE, Windowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.papers.readings import Readings
    from phonokit_core.papers.windows import Window
    from phonokit_core.protocols import Events, Kernels, Plan, StageTracer, Tracer

PICKER_STAGES = (("z-score", 0), ("envelope", 0), ("smoothed", 0), ("peaks", 0))


class PeakPicker:
    """Reads beats and a rate off a window's envelope. The method's stages have `PICKER_STAGES` from `at` on."""

    def __init__(self, plan: "Plan", kernels: "Kernels", readings: "Readings", traced: "StageTracer", at: int) -> None:
        self._plan, self._readings, self._traced, self._stage = plan, readings, traced, at
        self._fourier = kernels.Fourier(plan["fourier"])
        self._gaussian = kernels.Circular(plan["gaussian"])
        self._peak_finder = kernels.PeakFinder()

    def analyse(self, window: "Window", events: "Events") -> None:
        traced, stage, count = self._traced, self._stage, window.count
        traced(stage, window.signal[:count])
        envelope = traced(stage + 1, self._fourier.envelope(window.signal))
        smoothed = traced(stage + 2, self._gaussian.apply(envelope, 1)[:count])
        height = div_round(self._peak_finder.total(smoothed) * self._plan["height_q8"], count << 8)
        peaks = self._peak_finder.find(smoothed, height, self._plan["readings"]["distance"])
        traced(stage + 3, array("i", peaks))
        intervals = self._readings.intervals(window, peaks)
        centi_bpm = div_round(6000 * ENVELOPE_RATE_HZ * len(intervals), max(1, sum(intervals)))
        self._readings.add(window, centi_bpm, peaks, events)


class Envelope(Windowed):
    KERNELS = ("Downmix", "Window", "Circular", "Fourier")
    STAGES = (("intake", EAR_RATE_HZ), ("lowpass", ENVELOPE_RATE_HZ)) + PICKER_STAGES

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace, EAR_RATE_HZ)
        self._picker = PeakPicker(plan, kernels, self._readings, self._traced, Z_SCORE)

    def _analyse(self, window: "Window", events: "Events") -> None:
        self._picker.analyse(window, events)
