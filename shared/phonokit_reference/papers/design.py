"""The published methods' filters, as impulse responses."""

from functools import cache

import numpy as np
from scipy import signal

from phonokit_reference.filters import TAP_GROUP, Floats, Lowpass
from phonokit_reference.papers.settings import CwtSettings

_MEYER_CENTRE = 0.6902  # In cycles a unit: the wavelet's dominant frequency, by which scales are usually named.
_MEYER_REACH = 8  # In units. Beyond, it is below 0.2% of its peak.


def butterworth(order: int, cutoff_hz: float, rate_hz: int, down: int) -> Lowpass:
    """The filter's impulse response, cut where the rest sums to less than one Q15 step.

    So it runs as a FIR filter: in 32 bits, with no feedback to gather rounding errors, and vectorised on the host.
    """
    response = signal.sosfilt(signal.butter(order, cutoff_hz, fs=rate_hz, output="sos"), signal.unit_impulse(rate_hz))
    length = np.count_nonzero(np.cumsum(np.abs(response[::-1])) > 2**-15)
    delay_ms = round(1000 * np.average(np.arange(rate_hz), weights=response) / rate_hz)
    return Lowpass(1, down, response[: -(-length // TAP_GROUP) * TAP_GROUP], delay_ms)


def meyer(units: Floats) -> Floats:
    """The Meyer wavelet, centred on 0, from its spectrum."""
    omega = np.linspace(2 * np.pi / 3, 8 * np.pi / 3, 1537)

    def ramp(x: Floats) -> Floats:
        x = np.clip(x, 0, 1)
        return np.asarray(np.pi / 2 * x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3))

    spectrum = np.sin(ramp(3 * omega / (2 * np.pi) - 1)) * np.cos(ramp(3 * omega / (4 * np.pi) - 1))
    return np.asarray(np.cos(np.outer(units, omega)) @ spectrum * (omega[1] - omega[0]) / np.pi)


@cache
def meyer_bank(settings: CwtSettings, rate_hz: float) -> list[Floats]:
    """Each filter's taps, centred on index length / 2. All have the same energy; the lowest has a gain of 1."""
    scales = _MEYER_CENTRE * rate_hz / np.linspace(settings.low_hz, settings.high_hz, settings.filters)
    bank = []
    for scale in scales:
        half = int(np.ceil(2 * _MEYER_REACH * scale / TAP_GROUP)) * TAP_GROUP // 2
        taps = meyer(np.arange(-half, half) / scale) / np.sqrt(scale * scales[0])
        bank.append(taps - taps.mean())
    return bank


def squares_highpass(settings: CwtSettings, rate_hz: float) -> Floats:
    return np.asarray(signal.firwin(9, settings.highpass_hz, pass_zero=False, fs=rate_hz))


def wavelet_rows(name: str) -> tuple[tuple[Floats, int], tuple[Floats, int]]:
    """For analysis and then for synthesis: two rows of taps over interleaved values, and how far back they start."""
    import pywt

    wavelet = pywt.Wavelet(name)
    analysis, before = np.array([wavelet.dec_lo, wavelet.dec_hi])[:, ::-1], wavelet.dec_len // 2 - 1
    # The transform is orthogonal, so synthesis is its transpose.
    reach = (before + 1) // 2 * 2
    synthesis = np.zeros((2, 2 * reach + 2))
    for output, place in np.ndindex(synthesis.shape):
        if 0 <= (tap := output + before + reach - place // 2 * 2) < wavelet.dec_len:
            synthesis[output, place] = analysis[place % 2, tap]
    return (analysis / np.sqrt(2), before), (synthesis * np.sqrt(2), reach)


def gaussian(deviation: float) -> Floats:
    """Cut at four deviations, with a sum of 1."""
    reach = int(4 * deviation + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return np.asarray(taps / taps.sum())
