"""`spectral`: the signal-processing method of Butkow et al., "hEARt: Motion-resilient heart rate monitoring ...".

1 kHz -> low-pass -> windows, z-score -> wavelet artefact removal -> Hilbert envelope -> spectrum -> peak search
"""

from phonokit_core.integers import div_round, square_root
from phonokit_core.papers import EAR_RATE_HZ, ENVELOPE_RATE_HZ, SPECTRUM_STEP
from phonokit_core.papers.windowed import Z_SCORE, Windowed, whole_levels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.papers.windows import Window
    from phonokit_core.protocols import Events, Kernels, Plan, Tracer, Values

HARMONIC_PARTS = 32  # A harmonic lies within one part in this many of a whole multiple.
_COEFFICIENTS, _DENOISED, _ENVELOPE, _SPECTRUM = range(3, 7)


class Spectral(Windowed):
    KERNELS = ("Downmix", "Window", "Transform", "Fourier")
    STAGES = (
        ("intake", EAR_RATE_HZ),
        ("lowpass", ENVELOPE_RATE_HZ),
        ("z-score", 0),
        ("coefficients", 0),
        ("denoised", 0),
        ("envelope", 0),
        ("spectrum", 0),
    )

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace, EAR_RATE_HZ)
        self._plan = plan
        self._transform = kernels.Transform(plan["transform"])
        self._fourier = kernels.Fourier(plan["fourier"])
        self._peak_finder = kernels.PeakFinder()
        self._last_bin = plan["start_bin"]

    def _analyse(self, window: "Window", events: "Events") -> None:
        self._remove_artefacts(self._traced(Z_SCORE, whole_levels(window, self._plan["transform"]["levels"])))
        envelope = self._traced(_ENVELOPE, self._fourier.envelope(window.signal)[: window.count])
        found = self._search(self._traced(_SPECTRUM, self._fourier.spectrum(envelope, self._plan["highest_bin"] + 2)))
        centi_bpm = div_round(6000 * ENVELOPE_RATE_HZ * found, SPECTRUM_STEP * len(window.signal))
        self._readings.add(window, centi_bpm, (), events)

    def _remove_artefacts(self, signal: "Values") -> None:
        transform = self._transform
        coefficients = self._traced(_COEFFICIENTS, transform.forward(signal))
        for level in range(1, self._plan["transform"]["levels"] + 1):
            mean, _, upper, lower = transform.spread(coefficients, level)
            limit = square_root(((upper << 15) + lower) * self._plan["artefact_q8"] ** 2 // (len(signal) >> level)) >> 8
            transform.remove(coefficients, level, mean, limit)
        self._traced(_DENOISED, transform.inverse(coefficients))

    def _search(self, spectrum: "Values") -> int:
        """The bin of the tallest peak among the allowed rates and near the last one; or 0."""
        low, high, last = self._plan["lowest_bin"], self._plan["highest_bin"], self._last_bin
        if last:
            low, high = max(low, last - self._plan["search_bins"]), min(high, last + self._plan["search_bins"])
        heights = [int(height) for height in spectrum[low - 1 : high + 2]]
        peaks = [(heights[at], low - 1 + at) for at in self._peak_finder.find(spectrum[low - 1 : high + 2], 0, 1)]
        if not peaks:
            return 0
        tallest, found = max(peaks)
        if not last:
            # S1 and S2 together often make a harmonic the tallest, and a search that began there would stay there.
            tall = [place for height, place in peaks if height << 8 >= self._plan["first_share_q8"] * tallest]
            found = min(at for at in tall if abs(div_round(found, at) * at - found) * HARMONIC_PARTS <= found)
        self._last_bin = found
        return found
