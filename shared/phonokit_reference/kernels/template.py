"""A running template of the wearer's S1, and where it fits the sound."""

from math import isqrt
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.track import TEMPLATE_HISTORY, TEMPLATE_REACH, TEMPLATE_SAMPLES, TEMPLATE_SPAN
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values


class Template:
    """It keeps the last 1024 samples of the 250 Hz copy. A place is counted in sixteenths of a sample.

    `match` filters the samples from number `first` on, with taps whose magnitudes sum to less than 2^14. It divides
    the result by (largest magnitude >> 7) + 1, rounding down: that is the segment. The template is in Q3.
    """

    def __init__(self, spec: "Part") -> None:
        self._taps = array(spec["taps"])
        self._sound, self._first = np.empty(0, np.int64), 0
        self._template = self._segment = np.zeros(TEMPLATE_SAMPLES, np.int64)

    def push(self, low: "Values") -> None:
        old = max(0, len(self._sound) - TEMPLATE_HISTORY)
        self._sound, self._first = np.concatenate([self._sound[old:], low]), self._first + old

    def match(self, first: int) -> list[int]:
        """Three values for each positive peak of the template's correlation with the segment.

        They are its place and its normalised height in Q8, both from the parabola through its neighbours; and its
        width, which is 16 times its height over its curvature, and at most 1023. Every height is normalised by the
        segment's middle. By the samples at its own lag, a wrong peak would win whenever it just avoided a knock.
        """
        filtered = np.correlate(self._sound[first - self._first :][:TEMPLATE_SPAN], self._taps)
        self._segment = segment = filtered // ((int(np.abs(filtered).max()) >> 7) + 1)
        sums, middle = np.correlate(segment, self._template).tolist(), segment[TEMPLATE_REACH:-TEMPLATE_REACH]
        scale = (isqrt(int(self._template @ self._template)) * isqrt(int(middle @ middle)) >> 1) + 1
        found = []
        for lag, (before, height, after) in enumerate(zip(sums, sums[1:], sums[2:], strict=False), 1):
            if height > 0 and before < height >= after:
                curvature = 2 * height - before - after
                shift = (8 * (after - before) + (curvature >> 1)) // curvature
                top = height + ((after - before) * shift >> 6)
                found += [16 * lag + shift, (top << 7) // scale, min(1023, 16 * height // curvature)]
        return found

    def learn(self, place: int, count: int) -> None:
        """Move the template one `count`th of the way to the segment at that place, rounding down."""
        part, share = self._segment[place >> 4 :][: TEMPLATE_SAMPLES + 1], place & 15
        self._template = self._template + (((16 - share) * part[:-1] + share * part[1:] >> 1) - self._template) // count
