"""`wavelet`: Stuchbury-Wass et al., "Heart rate extraction from abdominal audio signals".

4 kHz -> low-pass -> windows, z-score, rejection -> wavelet denoising -> peaks -> average rate -> outliers, smoothing
"""

from array import array

from phonokit_core.events import ARTEFACT
from phonokit_core.integers import div_round, natural_log_q16, square_root
from phonokit_core.papers import WAVELET_RATE_HZ
from phonokit_core.papers.windowed import Z_SCORE, Windowed, whole_levels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.papers.windows import Window
    from phonokit_core.protocols import Events, Kernels, Plan, Tracer, Values

_COEFFICIENTS, _THRESHOLDS, _DENOISED, _PEAKS = range(3, 7)


class Wavelet(Windowed):
    KERNELS = ("Downmix", "Window", "Transform")
    STAGES = (
        ("intake", WAVELET_RATE_HZ),
        ("lowpass", WAVELET_RATE_HZ),
        ("z-score", 0),
        ("coefficients", 0),
        ("thresholds", 0),
        ("denoised", 0),
        ("peaks", 0),
    )

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace, WAVELET_RATE_HZ)
        self._plan = plan
        self._transform = kernels.Transform(plan["transform"])
        self._peak_finder = kernels.PeakFinder()

    def _analyse(self, window: "Window", events: "Events") -> None:
        plan = self._plan
        if window.farthest_q8 > plan["reject_q8"]:
            self._readings.discard(window, ARTEFACT, events)
            return
        denoised = self._denoise(self._traced(Z_SCORE, whole_levels(window, plan["transform"]["levels"])))
        peaks = self._peak_finder.find(denoised[: window.count], plan["height"], plan["readings"]["distance"])
        self._traced(_PEAKS, array("i", peaks))
        averaged = [peak for peak in peaks if peak < plan["averaged"]]
        instantaneous = [div_round(6000 * WAVELET_RATE_HZ, gap) for gap in self._readings.intervals(window, averaged)]
        self._readings.add(window, div_round(sum(instantaneous), max(1, len(instantaneous))), peaks, events)

    def _denoise(self, signal: "Values") -> "Values":
        transform, thresholds = self._transform, array("i")
        coefficients = self._traced(_COEFFICIENTS, transform.forward(signal))
        for level in range(1, self._plan["transform"]["levels"] + 1):
            count = len(signal) >> level
            # Equation 1, sqtwolog: the mean absolute deviation times sqrt(2 ln N).
            distances = transform.spread(coefficients, level)[1]
            thresholds.append(div_round(distances * square_root(natural_log_q16(count) << 17), count << 16))
            transform.shrink(coefficients, level, thresholds[-1])
        self._traced(_THRESHOLDS, thresholds)
        return self._traced(_DENOISED, transform.inverse(coefficients))
