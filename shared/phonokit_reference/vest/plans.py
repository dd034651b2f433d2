"""Compile the plans of the denoisers and of the ECG detector."""

import numpy as np
from scipy import signal

from phonokit_core import vest
from phonokit_core.papers import EAR_RATE_HZ
from phonokit_core.streaming import TICKS_PER_S
from phonokit_reference.filters import Floats, round_to_sum
from phonokit_reference.papers.plans import ticks
from phonokit_reference.tables import Spec, intake, table
from phonokit_reference.vest.settings import NlmsSettings, SubbandSettings, WienerSettings

QRS_BAND_HZ = (8, 25)  # Above the T wave and the baseline's drift; below muscle and mains.
QRS_DELAY_MS = 159


def denoiser_plan(rate_hz: int, hearts: int, noises: int) -> Spec:
    plan, delay_ms = intake(rate_hz, vest.RATE_HZ)
    return plan | {"hearts": hearts, "noises": noises, "delay_ms": delay_ms}


def nlms_spec(settings: NlmsSettings) -> Spec:
    # A weight >> 14 has 16 bits, so the leak may have 14.
    leak = (1 - (1 - settings.leakage) ** vest.LEAK_SAMPLES) * (1 << 14)
    shift = min(30, int(np.log2(16383 / leak))) if leak else 0
    return {
        "taps": settings.taps,
        "step_q15": round(settings.step * (1 << 15)),
        "leak": round(leak * (1 << shift)),
        "leak_shift": shift,
    }


def wiener_spec(settings: WienerSettings) -> Spec:
    return {
        "taps": settings.taps,
        "block_ticks": ticks(settings.block_s),
        "memory_q8": round(256 * settings.memory),
        "tolerance_q30": round(settings.tolerance * (1 << 30)),
    }


def subband_spec(settings: SubbandSettings) -> Spec:
    cosines = np.cos(2 * np.pi * np.arange(vest.FRAME_SAMPLES) / vest.FRAME_SAMPLES)
    return {
        "cosines": table(np.rint(cosines * (1 << 15))),
        "window": table(np.rint((1 - cosines) * (1 << 14))),
        "forget_q16": round((1 << 16) * vest.FRAME_HOP / vest.RATE_HZ / settings.memory_s),
        "closed_q8": round(256 * settings.closed),
        "open_q8": round(256 * settings.open),
    }


def qrs_filter() -> Floats:
    """At 1 kHz, with linear phase, and no response to an offset."""
    taps = signal.firwin(2 * QRS_DELAY_MS + 1, QRS_BAND_HZ, pass_zero=False, fs=EAR_RATE_HZ)
    return np.append(taps - taps.mean(), 0)


def ecg_plan(rate_hz: int) -> Spec:
    plan, delay_ms = intake(rate_hz, EAR_RATE_HZ)
    bandpass = {
        "up": 1,
        "down": EAR_RATE_HZ // vest.ECG_RATE_HZ,
        "tick_samples": EAR_RATE_HZ // TICKS_PER_S,
        "taps": table(round_to_sum(qrs_filter()[::-1], 0), (2,)),
    }
    return plan | {"rate_hz": rate_hz, "channels": 1, "bandpass": bandpass, "delay_ms": delay_ms + QRS_DELAY_MS}
