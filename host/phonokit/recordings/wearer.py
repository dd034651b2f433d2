"""A simulated wearer: synthetic heart sounds with exactly known times. No model is trained on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import find_profile

_BREATH_HZ = 0.25
_BPM_LIMITS = (20, 260)


@dataclass(frozen=True)
class Wearer:
    """`sound` is int16, (samples, channels), at `rate` Hz. `s1_s` and `s2_s` are the middles of the heart sounds."""

    sound: NDArray[np.int16]
    rate: int
    s1_s: Floats
    s2_s: Floats

    def bpm(self, start_s: float = 0, end_s: float = np.inf) -> float | None:
        """The true mean rate between two times, or None if they hold fewer than two beats."""
        beats = self.s1_s[(self.s1_s >= start_s) & (self.s1_s <= end_s)]
        return float(60 * (len(beats) - 1) / (beats[-1] - beats[0])) if len(beats) > 1 else None


def simulate_wearer(
    seconds: float = 30,
    bpm: float | Callable[[float], float] = 72,
    *,
    profile: str = "chest",
    rate: int | None = None,
    channels: int = 1,
    snr_db: float = 15,
    variability: float = 0.03,
    seed: int = 0,
) -> Wearer:
    """Simulate a heart as the profile's sensor hears it, over steady noise that is `snr_db` below it.

    `bpm` is a number, or a function of the time in seconds. Breathing swings the intervals by the share
    `variability`. `rate` defaults to the profile's. Channels share the heart, and each has its own noise.
    """
    site = find_profile(profile)
    rate = site.rate_hz if rate is None else rate
    if not (seconds >= 1 and rate >= 500 and channels >= 1 and 0 <= variability <= 0.3 and seed >= 0):
        raise PhonokitError("Simulate at least 1 s, 500 Hz and one channel, with a variability from 0 to 0.3.")
    rng, count = np.random.default_rng(seed), round(seconds * rate)
    s1_s, s2_s = _beat_times(rng, seconds, bpm if callable(bpm) else lambda _: float(bpm), variability)

    heart, pitch_hz = np.zeros(count), np.sqrt(np.prod(site.band_hz)) * rng.uniform(0.8, 1)
    s1_width_s = 0.016 + 0.4 / pitch_hz  # A narrow band smears a sound.
    for times_s, level, hz, width_s in ((s1_s, 1, pitch_hz, s1_width_s), (s2_s, 0.6, 1.3 * pitch_hz, 0.7 * s1_width_s)):
        for centre_s in times_s:
            index = np.arange(max(0, int((centre_s - 0.15) * rate)), min(count, int((centre_s + 0.15) * rate)))
            time_s = index / rate - centre_s
            # Two valves close a little apart, and each rings with its own pitch.
            valves = np.sin(2 * np.pi * hz * time_s) + 0.4 * np.sin(2 * np.pi * 1.7 * hz * time_s + 1)
            heart[index] += level * rng.normal(1, 0.08) * valves * np.exp(-0.5 * (time_s / width_s) ** 2)

    hz_axis = np.fft.rfftfreq(count, 1 / rate)[:, None]
    spectrum = np.fft.rfft(rng.standard_normal((count, channels)), axis=0) / np.hypot(1, hz_axis / site.band_hz[1])
    noise = np.fft.irfft(spectrum, count, axis=0)
    sound = heart[:, None] + noise / noise.std() * (heart.std() or 1) * 10 ** (-snr_db / 20)
    step = 1 << (16 - site.bits)
    return Wearer((np.rint(sound / np.abs(sound).max() * 24000 / step) * step).astype(np.int16), rate, s1_s, s2_s)


def _beat_times(
    rng: np.random.Generator, seconds: float, bpm: Callable[[float], float], variability: float
) -> tuple[Floats, Floats]:
    s1_s, s2_s, time_s = [], [], rng.uniform(0.2, 0.5)
    while time_s < seconds:
        now = bpm(time_s)
        if not _BPM_LIMITS[0] <= now <= _BPM_LIMITS[1]:
            raise PhonokitError(f"Cannot simulate {now:g} bpm. Stay between {_BPM_LIMITS[0]} and {_BPM_LIMITS[1]}.")
        s1_s.append(time_s)
        s2_s.append(time_s + min(0.4, 0.33 * (60 / now) ** 0.65))  # Systole shortens less than the cycle does.
        time_s += 60 / now * (1 + variability * (np.sin(2 * np.pi * _BREATH_HZ * time_s) + rng.normal(0, 0.3)))
    return np.array(s1_s), np.array(s2_s)
