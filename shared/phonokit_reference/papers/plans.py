"""Compile the published methods' plans: every filter and setting, rounded once, here."""

import numpy as np

from phonokit_core import papers
from phonokit_core.papers import CWT_RATE_HZ, EAR_RATE_HZ, ENVELOPE_RATE_HZ, SD_BITS, WAVELET_RATE_HZ
from phonokit_core.streaming import TICK_MS, TICKS_PER_S
from phonokit_reference import filters
from phonokit_reference.filters import TAP_GROUP, Floats
from phonokit_reference.papers import design
from phonokit_reference.papers.settings import (
    CwtSettings,
    EarSettings,
    EnvelopeSettings,
    SpectralSettings,
    WaveletSettings,
)
from phonokit_reference.tables import Spec, intake, resampler_spec, table

CWT_LOW_RATE_HZ = CWT_RATE_HZ / papers.CWT_DECIMATION
SYSTOLE_S, SYSTOLE_S_PER_BPM = 0.456, 0.0018  # The neck paper's equation 18, after Weissler et al.


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def transform_size(settings: EarSettings) -> int:
    """The power of two that holds a window."""
    return 1 << (round(settings.window_s * ENVELOPE_RATE_HZ) - 1).bit_length()


def wavelet_plan(settings: WaveletSettings, rate_hz: int) -> Spec:
    lowpass = design.butterworth(settings.order, settings.lowpass_hz, WAVELET_RATE_HZ, 1)
    plan, delay_ms = intake(rate_hz, WAVELET_RATE_HZ)
    hop_s, count = settings.window_s - settings.overlap_s, round(settings.window_s * WAVELET_RATE_HZ)
    size = -(-count >> settings.level) << settings.level
    readings = _readings(WAVELET_RATE_HZ, settings.window_s, hop_s, delay_ms + lowpass.delay_ms, settings.distance_s)
    readings["longest"] = int(60 * WAVELET_RATE_HZ / settings.lowest_bpm)
    readings |= {"outlier_windows": settings.outlier_windows, "outlier_q8": round(256 * settings.outlier_sd)}
    return plan | {
        "lowpass": resampler_spec(lowpass, WAVELET_RATE_HZ),
        "windows": _windows(WAVELET_RATE_HZ, settings.window_s, hop_s, size),
        "reject_q8": round(256 * settings.reject_sd),
        "transform": transform_spec(settings.wavelet, settings.level),
        "height": round(settings.height * (1 << SD_BITS)),
        "averaged": round(hop_s * WAVELET_RATE_HZ),
        "readings": readings | {"average_windows": settings.average_windows},
    }


def spectral_plan(settings: SpectralSettings, rate_hz: int) -> Spec:
    bin_bpm = 60 * ENVELOPE_RATE_HZ / papers.SPECTRUM_STEP / transform_size(settings)
    plan, delay_ms = _filtered_ear(settings, rate_hz)
    return plan | {
        "transform": transform_spec(settings.wavelet, settings.level),
        "artefact_q8": round(256 * settings.artefact_sd),
        "lowest_bin": int(np.ceil(settings.lowest_bpm / bin_bpm)),
        "highest_bin": int(settings.highest_bpm / bin_bpm),
        "search_bins": int(settings.search_bpm / bin_bpm),
        "first_share_q8": round(256 * settings.first_share),
        "start_bin": round(settings.start_bpm / bin_bpm),
        "readings": _readings(ENVELOPE_RATE_HZ, settings.window_s, settings.hop_s, delay_ms, 0),
    }


def envelope_plan(settings: EnvelopeSettings, rate_hz: int) -> Spec:
    plan, delay_ms = _filtered_ear(settings, rate_hz)
    return plan | picker_spec(settings, delay_ms)


def cwt_plan(settings: CwtSettings, rate_hz: int) -> Spec:
    lowpass = design.butterworth(settings.order, settings.lowpass_hz, CWT_RATE_HZ, papers.CWT_DECIMATION)
    bank, highpass = design.meyer_bank(settings, CWT_LOW_RATE_HZ), design.squares_highpass(settings, CWT_LOW_RATE_HZ)
    plan, delay_ms = intake(rate_hz, CWT_RATE_HZ)
    delay = len(bank[0]) // 2
    delay_ms += lowpass.delay_ms + round(1000 * (delay + len(highpass) // 2) / CWT_LOW_RATE_HZ)

    def samples_q8(seconds: float) -> int:
        return round(256 * seconds * CWT_LOW_RATE_HZ)

    return plan | {
        "lowpass": resampler_spec(lowpass, CWT_RATE_HZ) | {"tick_samples": papers.CWT_BLOCK * papers.CWT_DECIMATION},
        "bank": {"delay": delay, "filters": [{"taps": table(filters.round_to_sum(taps, 0), (2,))} for taps in bank]},
        "highpass": {"taps": table(np.rint(highpass * (1 << 15)))},
        "segments": {
            "first_threshold": int(np.ceil((32767 * settings.first_threshold) ** 2)),
            "c1_q16": round(65536 * settings.c1),
            "c2_r1_q16": round(65536 * settings.c2 * settings.r1),
            "r1_q16": round(65536 * settings.r1),
            "reset_beats": settings.reset_beats,
            "group": int(np.ceil(settings.group_s * CWT_LOW_RATE_HZ)) - 1,
            "longest": int(settings.longest_s * CWT_LOW_RATE_HZ),
        },
        "rules": {
            "d1_q8": samples_q8(settings.d1_s),
            "d2_q8": samples_q8(settings.d2_s),
            "k1_permille": round(1000 * settings.k1),
            "k2_permille": round(1000 * settings.k2),
            "follow_q16": round(65536 * settings.follow),
            "shortest_q8": samples_q8(60 / settings.highest_bpm),
            "rise_q8": round(256 * settings.rise_bpm),
            "rise_per_sample_q24": round((1 << 24) * settings.rise_bpm_per_s / CWT_LOW_RATE_HZ),
            "systole_q8": samples_q8(SYSTOLE_S),
            "systole_per_bpm_q16": samples_q8(256 * SYSTOLE_S_PER_BPM),
        },
        "heartbeats": {"window_ticks": ticks(settings.window_s), "delay_ms": delay_ms},
    }


def transform_spec(wavelet: str, levels: int) -> Spec:
    analysis, synthesis = (circular_spec(*rows) for rows in design.wavelet_rows(wavelet))
    return {"levels": levels, "analysis": analysis, "synthesis": synthesis}


def circular_spec(rows: Floats, before: int) -> Spec:
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % TAP_GROUP))) / 2  # Q14 is half of Q15.
    taps = [filters.round_to_sum(row, round(row.sum() * (1 << 15))) for row in padded]
    return {"rows": len(rows), "before": before, "taps": table(taps, (2,))}


def fourier_spec(size: int) -> Spec:
    return {"cosines": table(np.rint((1 << 14) * np.cos(2 * np.pi * np.arange(size // 2 + 1) / size)), (2,))}


def ear_windows(settings: EarSettings) -> Spec:
    size = transform_size(settings)
    windows = _windows(ENVELOPE_RATE_HZ, settings.window_s, settings.hop_s, size)
    return {"windows": windows, "fourier": fourier_spec(size)}


def picker_spec(settings: EnvelopeSettings, delay_ms: int) -> Spec:
    taps = design.gaussian(settings.smoothing_s * ENVELOPE_RATE_HZ)
    readings = _readings(ENVELOPE_RATE_HZ, settings.window_s, settings.hop_s, delay_ms, settings.distance_s)
    return {
        "gaussian": circular_spec(taps[None], len(taps) // 2),
        "height_q8": round(256 * settings.height),
        "readings": readings | {"average_windows": settings.average_windows},
    }


def _filtered_ear(settings: EarSettings, rate_hz: int) -> tuple[Spec, int]:
    lowpass = design.butterworth(settings.order, settings.high_hz, EAR_RATE_HZ, EAR_RATE_HZ // ENVELOPE_RATE_HZ)
    plan, delay_ms = intake(rate_hz, EAR_RATE_HZ)
    return plan | ear_windows(settings) | {"lowpass": resampler_spec(lowpass, EAR_RATE_HZ)}, delay_ms + lowpass.delay_ms


def _windows(rate_hz: int, length_s: float, hop_s: float, size: int) -> Spec:
    return {
        "tick_samples": rate_hz // TICKS_PER_S,
        "length_ticks": ticks(length_s),
        "hop_ticks": ticks(hop_s),
        "size": size,
    }


def _readings(rate_hz: int, length_s: float, hop_s: float, delay_ms: int, distance_s: float) -> Spec:
    """With any interval that fits a window, no replacing of outliers and no averaging."""
    return {
        "rate_hz": rate_hz,
        "delay_ms": delay_ms,
        "border_ms": (ticks(length_s) + ticks(hop_s)) * TICK_MS // 2,
        "distance": round(distance_s * rate_hz),
        "longest": round(length_s * rate_hz),
        "outlier_windows": 1,
        "outlier_q8": 0,
        "average_windows": 1,
    }
