"""Filter design: the resampler and `track`'s band bank, in floating point and rounded to Q15."""

from dataclasses import dataclass
from math import gcd

import numpy as np
from numpy.typing import NDArray

from phonokit_core.track import LOW_DELAY_MS, LOW_STEP_MS, RATE_HZ, TEMPLATE_TAPS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

TAP_GROUP = 8  # Device loops are unrolled this far, so every filter is a multiple of it in length.


@dataclass(frozen=True)
class Lowpass:
    """A rational resampler: insert `up` - 1 zeros, filter with `taps`, keep every `down`th sample."""

    up: int
    down: int
    taps: Floats
    delay_ms: int

    def phases_q15(self) -> Ints:
        """One row of taps per phase, oldest sample first. Each row sums to 1, so an offset leaves no ripple."""
        rows = self.taps.reshape(-1, self.up).T[:, ::-1]
        return np.array([round_to_sum(row / row.sum(), 1 << 15) for row in rows])


@dataclass(frozen=True)
class Band:
    """A Hann-windowed complex tone. Its magnitude, averaged over `points` instants a frame, is the band's level."""

    centre_hz: float
    length_ms: int
    step_ms: float  # The sample period of the signal that it reads.
    points: int

    def taps(self) -> NDArray[np.complex128]:
        """Taps with their centre at index length / 2, and no response to an offset."""
        time_ms = np.arange(-self.length_ms // 2, self.length_ms // 2, self.step_ms)
        window = np.cos(np.pi * time_ms / self.length_ms) ** 2
        window /= window.sum()
        tone = np.exp(2j * np.pi * self.centre_hz * time_ms / 1000)
        return np.asarray(window * (tone - window @ tone))

    def taps_q15(self) -> Ints:
        """The in-phase row and the quadrature row."""
        taps = self.taps()
        return np.array([round_to_sum(taps.real, 0), round_to_sum(taps.imag, 0)])


# The five low bands read a 250 Hz copy of the sound.
# Short windows, though their bands overlap: a running wearer's heart shows only in the gaps between footsteps, which a
# longer window smears over. The fourth is the shortest, and times what the narrower ones identify.
BANK = (
    Band(10, 128, LOW_STEP_MS, 1),
    Band(18, 96, LOW_STEP_MS, 1),
    Band(28, 96, LOW_STEP_MS, 1),
    Band(24, 32, LOW_STEP_MS, 1),
    Band(45, 64, LOW_STEP_MS, 1),
    Band(80, 32, 1, 2),
    Band(150, 24, 1, 2),
    Band(300, 16, 1, 2),
)
LEVEL_FLOOR = 1 / 16  # In int16 steps: about the rounding noise within one band. It keeps the log of silence finite.


def resampler(rate_hz: int, to_hz: int = RATE_HZ) -> Lowpass:
    """From a sensor's rate to a method's. Flat to a quarter of the lower one; what folds below that is 55 dB down."""
    if rate_hz == to_hz:
        return Lowpass(1, 1, np.ones(1), 0)
    lower_hz = min(rate_hz, to_hz)
    return _lowpass(rate_hz, to_hz, cutoff_hz=0.49 * lower_hz, delay_ms=round(4000 / lower_hz), beta=5.6)


def decimator() -> Lowpass:
    """From 1 kHz to the low bands' 250 Hz. Speech, far louder than the heart, would fold onto it: 65 dB down."""
    return _lowpass(RATE_HZ, RATE_HZ // LOW_STEP_MS, cutoff_hz=120, delay_ms=LOW_DELAY_MS, beta=6.5)


def template_filter() -> Floats:
    """The slope of the 250 Hz copy below 45 Hz. Rumble lies under that band, and voices and music above it."""
    time_s = (np.arange(TEMPLATE_TAPS + 1) - TEMPLATE_TAPS / 2) * LOW_STEP_MS / 1000
    taps = np.diff(np.sinc(2 * 48 * time_s) * np.kaiser(TEMPLATE_TAPS + 1, 3))
    return np.asarray(taps / np.abs(taps).sum())


def _lowpass(from_hz: int, to_hz: int, cutoff_hz: float, delay_ms: int, beta: float) -> Lowpass:
    up, down = to_hz // gcd(from_hz, to_hz), from_hz // gcd(from_hz, to_hz)
    # A whole number of tap groups, as near as can be to twice the delay. At 2,205 Hz that is 0.4 ms short.
    half = round(2 * delay_ms * from_hz / 1000 / TAP_GROUP) * TAP_GROUP * up // 2
    time_s = np.arange(-half, half) / (from_hz * up)
    taps = np.sinc(2 * cutoff_hz * time_s) * np.kaiser(2 * half + 1, beta)[:-1]
    return Lowpass(up, down, taps * up / taps.sum(), delay_ms)


def round_to_sum(taps: Floats, total: int) -> Ints:
    """Round to Q15 with an exact sum, by moving the taps that rounding treated worst."""
    exact = taps * (1 << 15)
    rounded = np.rint(exact).astype(np.int64)
    missing = total - int(rounded.sum())
    sign = 1 if missing > 0 else -1
    rounded[np.argsort(np.round(sign * (rounded - exact), 6), kind="stable")[: abs(missing)]] += sign
    return rounded
