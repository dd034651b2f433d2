"""Each published method's settings. The defaults are the paper's constants, or the choices that its docs page lists."""

from dataclasses import dataclass

from phonokit_reference.settings import Settings, setting

_LONGEST_WAVELET = 32  # Taps. With more, the inverse transform could overflow 32 bits.


@dataclass(frozen=True)
class _Transform(Settings):
    wavelet: str = setting("coif4", "An orthogonal wavelet of PyWavelets, with at most 32 taps")

    def conflict(self) -> str | None:
        import pywt

        found = pywt.Wavelet(self.wavelet) if self.wavelet in pywt.wavelist(kind="discrete") else None
        if found is None or not found.orthogonal or found.dec_len > _LONGEST_WAVELET:
            return (
                f"'{self.wavelet}' is no orthogonal wavelet of up to {_LONGEST_WAVELET} taps. Try coif4, db6 or sym8."
            )
        return None


@dataclass(frozen=True)
class WaveletSettings(_Transform):
    window_s: float = setting(10.0, "A window's length", 5, 30, 0.2)
    overlap_s: float = setting(2.0, "Its overlap with the next, which stays out of its average", 0, 15, 0.2)
    reject_sd: float = setting(10.0, "A window with a sample this many deviations from its mean is discarded", 2, 200)
    lowpass_hz: float = setting(200.0, "The Butterworth filter's cutoff", 50, 800)
    order: int = setting(5, "Its order", 1, 8)
    level: int = setting(5, "Levels of the wavelet transform", 1, 8)
    distance_s: float = setting(0.65, "The least time between peaks. It caps the rate at 60 over this", 0.2, 2)
    height: float = setting(1.2, "The least height of a peak, in deviations", 0, 20)
    lowest_bpm: float = setting(45.0, "Slower intervals are dropped", 20, 120)
    outlier_windows: int = setting(7, "Windows in the moving deviation; 1 turns it off", 1, 31, odd=True)
    outlier_sd: float = setting(2.0, "A rate this many deviations from their mean is replaced", 0.5, 10)
    average_windows: int = setting(3, "Windows in the moving average; 1 turns it off", 1, 31, odd=True)

    def conflict(self) -> str | None:
        if self.overlap_s > self.window_s / 2:
            return "Make overlap_s at most half of window_s."
        if self.distance_s >= 60 / self.lowest_bpm:
            return "No interval could be both long and short enough. Lower distance_s or lowest_bpm."
        return super().conflict()


@dataclass(frozen=True)
class CwtSettings(Settings):
    lowpass_hz: float = setting(100.0, "The cutoff before decimation", 40, 110)
    order: int = setting(8, "That Butterworth filter's order", 1, 8)
    filters: int = setting(15, "Meyer filters in the bank", 1, 32)
    low_hz: float = setting(8.9, "The lowest one's centre", 5, 50)
    high_hz: float = setting(23.0, "The highest one's", 5, 50)
    highpass_hz: float = setting(40.0, "The cutoff of the eighth-order FIR filter on the squared output", 5, 100)
    first_threshold: float = setting(0.0, "As an amplitude, in shares of full scale; 0 takes it from the signal", 0, 1)
    c1: float = setting(0.9, "The old threshold's weight in the new one", 0, 1)
    c2: float = setting(0.1, "The peak's weight", 0, 1)
    r1: float = setting(1 / 3, "The threshold's ratio to a peak", 0.01, 1)
    reset_beats: int = setting(5, "Cycles with no crossing, after which the threshold is reset", 2, 10)
    group_s: float = setting(0.1, "Peaks closer than this form one segment", 0.01, 0.3)
    longest_s: float = setting(0.2, "A longer segment is an artefact", 0.05, 10)
    d1_s: float = setting(0.32, "The first D1, from S1 to S2", 0.1, 0.6)
    d2_s: float = setting(0.87, "The first D2, from S1 to S1", 0.3, 2)
    k1: float = setting(0.85, "The early margin", 0.5, 0.99, 0.001)
    k2: float = setting(1.1, "The late margin", 1.01, 1.5, 0.001)
    follow: float = setting(0.1, "The weight of a new interval in D1 and D2", 0, 1)
    highest_bpm: float = setting(200.0, "The fastest rate that a pattern may bring", 60, 250)
    rise_bpm: float = setting(17.0, "The most that it may raise the rate at once", 0, 200)
    rise_bpm_per_s: float = setting(3.77, "And for each second since D2 was updated", 0, 50)
    window_s: float = setting(60.0, "The rate's window", 5, 600, 0.2)

    def conflict(self) -> str | None:
        if self.c1 + self.c2 * self.r1 > 1:
            return "The threshold would rise above the peaks. Make c1 + c2 * r1 at most 1."
        if self.low_hz > self.high_hz or self.d1_s >= self.d2_s:
            return "Make low_hz at most high_hz, and d1_s less than d2_s."
        return None


@dataclass(frozen=True)
class EarSettings(Settings):
    """What the earbud paper's three methods share."""

    window_s: float = setting(10.0, "The rate's window", 5, 30, 0.2)
    hop_s: float = setting(5.0, "From one window to the next", 1, 30, 0.2)
    high_hz: float = setting(50.0, "The Butterworth filter's upper cutoff", 20, 70)
    order: int = setting(4, "Its order", 2, 6)

    def conflict(self) -> str | None:
        return "Make hop_s at most window_s." if self.hop_s > self.window_s else super().conflict()


@dataclass(frozen=True)
class SpectralSettings(EarSettings, _Transform):
    level: int = setting(6, "Levels of the wavelet transform", 1, 8)
    artefact_sd: float = setting(3.0, "A detail this many deviations from its level's mean is removed", 0.5, 50)
    lowest_bpm: float = setting(40.0, "The slowest allowed rate", 20, 120)
    highest_bpm: float = setting(200.0, "The fastest", 60, 250)
    search_bpm: float = setting(15.0, "How far from the last rate a peak is sought", 3, 230)
    first_share: float = setting(
        0.5, "In the first window, how tall a fundamental must be against its harmonic", 0.1, 1
    )
    start_bpm: float = setting(0.0, "The wearer's rate at the start; 0 takes it from the first window", 0, 250)

    def conflict(self) -> str | None:
        if self.lowest_bpm + 10 > self.highest_bpm:
            return "Make highest_bpm at least 10 above lowest_bpm."
        if self.start_bpm and not self.lowest_bpm <= self.start_bpm <= self.highest_bpm:
            return "Put start_bpm between lowest_bpm and highest_bpm."
        return super().conflict()


@dataclass(frozen=True)
class EnvelopeSettings(EarSettings):
    smoothing_s: float = setting(0.05, "The deviation of the Gaussian that smooths the envelope", 0.01, 0.2)
    distance_s: float = setting(0.45, "The least time between peaks. It caps the rate at 60 over this", 0.2, 2)
    height: float = setting(1.0, "The least height of a peak, against the envelope's mean", 0, 10)
    average_windows: int = setting(1, "Windows in the moving average; 1 turns it off", 1, 31, odd=True)


@dataclass(frozen=True)
class UnetSettings(EnvelopeSettings):
    smoothing_s: float = setting(0.13, "The deviation of the Gaussian that smooths the envelope", 0.01, 0.2)
    height: float = setting(0.8, "The least height of a peak, against the envelope's mean", 0, 10)
    distance_s: float = setting(0.3, "The least time between peaks. It caps the rate at 60 over this", 0.2, 2)
    average_windows: int = setting(5, "Windows in the moving average; 1 turns it off", 1, 31, odd=True)
    low_hz: float = setting(0.5, "The Butterworth filter's lower cutoff", 0.1, 15)
    clip_hop_s: float = setting(0.5, "From one 2 s clip to the next", 0.1, 2, 0.1)
    rounds: int = setting(8, "Rounds of Griffin-Lim", 0, 100)
