"""The classifiers' filters, in floating point."""

from dataclasses import dataclass

import numpy as np

from phonokit_core.classifiers import RATE_HZ
from phonokit_reference.filters import Band, Floats

HIGH_STEP_MS = 1000 / RATE_HZ
# From S1's lowest notes to a murmur's highest, and above them two bands for rubbing and voices.
BANK = (
    Band(30, 64, 1, 1),
    Band(55, 40, 1, 1),
    Band(90, 32, 1, 1),
    Band(140, 24, 1, 2),
    Band(200, 24, 1, 2),
    Band(280, 16, HIGH_STEP_MS, 2),
    Band(400, 12, HIGH_STEP_MS, 2),
    Band(600, 8, HIGH_STEP_MS, 2),
    Band(900, 6, HIGH_STEP_MS, 4),
    Band(1400, 4, HIGH_STEP_MS, 4),
)


@dataclass(frozen=True)
class Passband:
    """One input of the CNN. `gain` is the int8 steps for a value as large as its signal's level over the cycle."""

    low_hz: int
    high_hz: int
    length: int
    gain: int

    def taps(self) -> Floats:
        """At 1 kHz, with linear phase, and no response to an offset."""
        time, window = np.arange(self.length) - self.length // 2, np.hamming(self.length)
        high, low = (hz / 500 * np.sinc(hz / 500 * time) * window for hz in (self.high_hz, self.low_hz))
        return np.asarray(high / high.sum() - low / low.sum())


SOUND_BANDS = (
    Passband(25, 45, 255, 16),
    Passband(45, 80, 255, 16),
    Passband(80, 200, 255, 32),
    Passband(200, 400, 255, 64),
)
ECG_BANDS = (Passband(2, 60, 1023, 20),)
