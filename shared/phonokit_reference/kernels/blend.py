"""Blends each ear's sound with the other's, to lessen the noise."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.track import BLEND_MEAN_SHIFT, BLEND_TICKS, LOW_TICK_SAMPLES
from phonokit_core.track.contact import blend_weights
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, saturate

if TYPE_CHECKING:
    from phonokit_core.protocols import Values


class Blend:
    """Whole ticks of both ears' 250 Hz sound, in and out.

    Each ear is first centred: (sample - (sum of its last 64 >> 6)) >> 1, which fits int16. The sums of the centred
    ears' squares and products over this tick and the 15 before give each ear two Q12 weights, of at most 4. Its output
    is the weighted sum of itself and the other, >> 11, saturated.
    """

    def __init__(self) -> None:
        self._sound = History(1 << BLEND_MEAN_SHIFT)
        self._sums = History(BLEND_TICKS, 0)

    def push(self, left: "Values", right: "Values") -> tuple[Ints, Ints]:
        ears = np.array([left, right]).T
        centred = (ears - (_trailing(self._sound, ears) >> BLEND_MEAN_SHIFT)) >> 1
        a, b = centred.T.reshape(2, -1, LOW_TICK_SAMPLES)
        sums = _trailing(self._sums, np.sum([a * a, b * b, a * b], axis=-1).T)
        weights = np.array([blend_weights(*row) for row in sums.tolist()]).T[..., None]
        blended = weights[0] * a + weights[1] * b, weights[2] * b + weights[3] * a
        a, b = saturate(np.right_shift(blended, 11)).reshape(2, -1)
        return a, b


def _trailing(history: History, rows: Ints) -> Ints:
    totals = np.cumsum(history.extend(rows), axis=0)
    return totals[history.length :] - totals[: -history.length]
