"""A whole recording, as the floating-point methods take it."""

from dataclasses import dataclass

import numpy as np

from phonokit_core.streaming import TICKS_PER_S
from phonokit_reference import filters
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import resample


@dataclass(frozen=True)
class Sound:
    """`samples` are (samples, channels), in int16 steps. `lost_s` has the start and end of each lost stretch."""

    samples: Floats
    rate_hz: int
    lost_s: Floats

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    def at_rate(self, rate_hz: int, mean: bool = True) -> tuple[Floats, float]:
        """Its whole ticks at a method's rate, as one row or a row for each channel; and the resampler's delay."""
        whole = self.samples[: len(self.samples) - len(self.samples) % (self.rate_hz // TICKS_PER_S)]
        rows, lowpass = whole.mean(axis=1)[None] if mean else whole.T, filters.resampler(self.rate_hz, rate_hz)
        if rate_hz != self.rate_hz and len(whole):
            rows = np.array([resample(row, lowpass) for row in rows])
        return rows[0] if mean else rows, lowpass.delay_ms / 1000

    def unbroken(self, times_s: Floats) -> np.ndarray:
        """For each interval between these times, whether no sound was lost in it."""
        spanned = (self.lost_s[:, 1] >= times_s[:-1, None]) & (self.lost_s[:, 0] <= times_s[1:, None])
        return np.asarray(~spanned.any(axis=1))
