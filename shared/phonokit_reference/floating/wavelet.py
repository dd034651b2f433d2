"""`wavelet` in floating point, on SciPy and PyWavelets."""

from collections.abc import Callable

import numpy as np
import pywt
from scipy import signal

from phonokit_core.events import ARTEFACT, SILENT, Beat, Rate
from phonokit_core.papers import WAVELET_RATE_HZ
from phonokit_reference.filters import Floats
from phonokit_reference.floating import windows
from phonokit_reference.floating.sound import Sound
from phonokit_reference.floating.windows import Reading
from phonokit_reference.papers.settings import WaveletSettings


def wavelet(sound: Sound, settings: WaveletSettings) -> list[Beat | Rate]:
    samples, delay_s = sound.at_rate(WAVELET_RATE_HZ)
    filtered, filter_delay_s = windows.butterworth(samples, settings.order, settings.lowpass_hz, WAVELET_RATE_HZ)
    hop_s, longest_s = settings.window_s - settings.overlap_s, 60 / settings.lowest_bpm
    readings = []
    for span in windows.spans(len(samples), WAVELET_RATE_HZ, settings.window_s, hop_s):
        raw, start_s, end_s = samples[span], span.start / WAVELET_RATE_HZ, span.stop / WAVELET_RATE_HZ
        if (silent := windows.is_silent(raw)) or np.abs(raw - raw.mean()).max() > settings.reject_sd * raw.std():
            readings.append(Reading(start_s, end_s, np.nan, np.empty(0), SILENT if silent else ARTEFACT))
            continue
        denoised = with_details((filtered[span] - raw.mean()) / raw.std(), settings.wavelet, settings.level, sqtwolog)
        distance = round(settings.distance_s * WAVELET_RATE_HZ)
        peaks = signal.find_peaks(denoised[: len(raw)], height=settings.height, distance=distance)[0]
        beats_s = start_s + peaks / WAVELET_RATE_HZ - delay_s - filter_delay_s
        counted = beats_s[peaks < round(hop_s * WAVELET_RATE_HZ)]
        intervals = np.diff(counted)[(np.diff(counted) <= longest_s) & sound.unbroken(counted)]
        readings.append(Reading(start_s, end_s, np.mean(60 / intervals) if len(intervals) else np.nan, beats_s))

    def without_outlier(bpm: float, near: Floats) -> float:
        odd = len(near) > 1 and abs(bpm - near.mean()) > settings.outlier_sd * near.std(ddof=1) + 1e-9
        return float(near.sum() - bpm) / (len(near) - 1) if odd else bpm

    revised = windows.revised(readings, settings.outlier_windows, without_outlier)
    smooth = windows.averaged(revised, settings.average_windows)
    return windows.beat_events(sound, readings, settings.distance_s, longest_s) + windows.rate_events(sound, smooth)


def sqtwolog(details: Floats) -> Floats:
    """Equation 1, as a soft threshold."""
    threshold = np.abs(details - details.mean()).mean() * np.sqrt(2 * np.log(len(details)))
    return np.asarray(np.sign(details) * np.maximum(np.abs(details) - threshold, 0))


def with_details(values: Floats, name: str, levels: int, change: Callable[[Floats], Floats]) -> Floats:
    """The values, padded with zeros to a multiple of 2^levels, after `change` has had each level's details."""
    approximation, details = np.pad(values, (0, -len(values) % 2**levels)), []
    for _ in range(levels):
        approximation, detail = pywt.dwt(approximation, name, "periodization")
        details.append(change(detail))
    return np.asarray(pywt.waverec([approximation, *details[::-1]], name, "periodization"))
