"""From sound to the network's input."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.track import BANDS, FEATURE_LIMIT, FRAME_MS, MEAN_FRAMES, TICK_FRAMES
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import Correlator, History
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values


def log2_q8(values: Ints) -> Ints:
    """Of positive values: the exponent, then the next 8 bits f plus a bow of 89 f (256 - f) >> 16. Within 0.02."""
    exponent = np.frexp(values.astype(np.float64))[1].astype(np.int64) - 1
    fraction = (values << 8 >> exponent) - 256
    return np.asarray((exponent << 8) + fraction + (89 * fraction * (256 - fraction) >> 16))


class Bands:
    """For each frame and band, log2 of the amplitude in Q8.

    Each band correlates int16 sound with an in-phase and a quadrature row of Q15 taps, whose magnitudes sum to at
    most 1. With a and b the larger and smaller result's magnitude >> 6, the amplitude is
    max(a + (5 b >> 5), (27 a >> 5) + (71 b >> 7)), within 1.3% of the true one. The frame's points are averaged,
    rounding down, and the floor is added. Without `frame_samples` and `tick_frames`, the grid is `track`'s.
    """

    def __init__(self, spec: "Part") -> None:
        self._floor, self._bands = spec["floor"], spec["bank"]
        self._frame_samples = spec["frame_samples"][0] if "frame_samples" in spec else FRAME_MS
        self._filters = [Correlator(array(band["taps"]).reshape(2, -1).T, band["hop"]) for band in self._bands]
        self._histories = [History(length) for length in spec["histories"]]

    def push(self, sound: "Values", low: "Values") -> Ints:
        frames = len(sound) // self._frame_samples
        sources = [history.extend(new) for history, new in zip(self._histories, (sound, low), strict=True)]
        amplitudes = np.empty((frames, len(self._bands)), np.int64)
        sources = [source.astype(np.float64) for source in sources]
        for index, (band, correlate) in enumerate(zip(self._bands, self._filters, strict=True)):
            source = sources[band["source"]][self._histories[band["source"]].length + band["start"] :]
            parts = np.abs(correlate(source, frames * band["points"])) >> 6
            a, b = np.maximum(*parts.T), np.minimum(*parts.T)
            points = np.maximum(a + (5 * b >> 5), (27 * a >> 5) + (71 * b >> 7))
            amplitudes[:, index] = sum(points[at :: band["points"]] for at in range(band["points"])) // band["points"]
        return log2_q8(amplitudes + self._floor).ravel()


class Features:
    """For each frame, 16 int8 values; and for each tick, the bands' means at its last frame.

    A band's mean covers its last 128 frames, or all so far, rounding down. The features are level - mean, then
    (mean - largest mean) >> 1. Each is clipped to +-6 in Q8, scaled by `gain_q16` rounding half up, moved to the
    model's zero point and saturated.
    """

    def __init__(self, spec: "Parameters") -> None:
        self._gain_q16, self._zero = spec["gain_q16"], spec["zero"]
        self._history = History(MEAN_FRAMES, 0)
        self._frames = 0

    def push(self, levels: "Values") -> tuple[Ints, list[int]]:
        levels = np.asarray(levels).reshape(-1, BANDS)
        totals = np.cumsum(self._history.extend(levels), axis=0)
        counts = np.minimum(self._frames + np.arange(1, len(levels) + 1), MEAN_FRAMES)
        self._frames = int(counts[-1])
        means = (totals[MEAN_FRAMES:] - totals[:-MEAN_FRAMES]) // counts[:, None]
        values = np.hstack([levels - means, (means - means.max(axis=1, keepdims=True)) >> 1])
        scaled = (np.clip(values, -FEATURE_LIMIT << 8, FEATURE_LIMIT << 8) * self._gain_q16 + (1 << 15)) >> 16
        return np.clip(scaled + self._zero, -128, 127).ravel(), means[TICK_FRAMES - 1 :: TICK_FRAMES].ravel().tolist()
