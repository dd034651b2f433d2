"""`track`'s front end in floating point, on a whole recording. Models are trained on these features."""

import numpy as np
from scipy.signal import lfilter, upfirdn

from phonokit_core import track as grid
from phonokit_core.track import FRAME_MS
from phonokit_core.track.contact import LARGEST_BLEND_Q12
from phonokit_reference import filters
from phonokit_reference.filters import Floats

_DECIMATOR = filters.decimator()
_TAPS = [band.taps() for band in filters.BANK]


def resample(sound: Floats, lowpass: filters.Lowpass) -> Floats:
    """Filter as if the first sample had always been there. The result lags by `lowpass.delay_ms`."""
    count = len(sound) * lowpass.up // lowpass.down
    return np.asarray(upfirdn(lowpass.taps, sound - sound[0], lowpass.up, lowpass.down)[:count] + sound[0])


def without_delay(sound: Floats, from_hz: int, to_hz: int) -> Floats:
    """Through the device's resampler, and aligned with the input."""
    lowpass = filters.resampler(from_hz, to_hz)
    later = resample(np.pad(sound, (0, from_hz // 10), "edge"), lowpass)
    return later[lowpass.delay_ms * to_hz // 1000 :][: len(sound) * to_hz // from_hz]


def low_copy(sound: Floats) -> Floats:
    """At 250 Hz, starting from zero."""
    return resample(sound - sound[0], _DECIMATOR)


def blend(left: Floats, right: Floats) -> list[Floats]:
    """Each ear's low copy, averaged with its least-squares prediction from the other's."""
    length = 1 << grid.BLEND_MEAN_SHIFT
    ears = [(ear - lfilter(np.ones(length), length, ear)).reshape(-1, grid.LOW_TICK_SAMPLES) for ear in (left, right)]

    def recent(first: Floats, second: Floats) -> Floats:
        return np.asarray(lfilter(np.ones(grid.BLEND_TICKS), 1, np.sum(first * second, axis=1))[:, None])

    product, powers = recent(*ears), [recent(ear, ear) + 4 for ear in ears]
    own, limit = 1 / (1 + product**2 / (powers[0] * powers[1])), LARGEST_BLEND_Q12 / 4096
    return [
        (own * ear + np.clip(own * product / power, -limit, limit) * other).ravel()
        for ear, other, power in zip(ears, ears[::-1], powers[::-1], strict=True)
    ]


def band_levels(sound: Floats, low: Floats | None = None) -> Floats:
    """Log2 amplitude per frame and band, of 1 kHz sound in int16 steps. `low` replaces its own low copy."""
    sound, low = sound - sound[0], low_copy(sound) if low is None else low
    frames = len(sound) // FRAME_MS
    sources = {1: (sound, 0), grid.LOW_STEP_MS: (low, _DECIMATOR.delay_ms)}
    levels = np.empty((frames, len(filters.BANK)))
    for index, (band, taps) in enumerate(zip(filters.BANK, _TAPS, strict=True)):
        step_ms = int(band.step_ms)
        source, delay_ms = sources[step_ms]
        hop_ms = FRAME_MS // band.points
        first_centre_ms = delay_ms - grid.BAND_DELAY_FRAMES * FRAME_MS - (FRAME_MS - hop_ms) // 2
        padded = np.pad(source, (len(taps) // 2 - first_centre_ms // step_ms, 0))
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(taps))[:: hop_ms // step_ms]
        windows = np.ascontiguousarray(windows[: frames * band.points])
        levels[:, index] = np.hypot(windows @ taps.real, windows @ taps.imag).reshape(frames, -1).mean(axis=1)
    return np.log2(levels + filters.LEVEL_FLOOR)


def trailing_mean(rows: Floats, length: int) -> Floats:
    """The mean of the last `length` rows, or of all so far."""
    total = np.cumsum(rows, axis=0)
    total[length:] -= total[:-length].copy()
    return total / np.minimum(np.arange(1, len(rows) + 1), length)[:, None]


def features(levels: Floats) -> Floats:
    """Each band against its own recent mean, then each mean against the largest. Neither depends on the gain."""
    mean = trailing_mean(levels, grid.MEAN_FRAMES)
    shape = (mean - mean.max(axis=1, keepdims=True)) / 2
    return np.clip(np.hstack([levels - mean, shape]), -grid.FEATURE_LIMIT, grid.FEATURE_LIMIT)
