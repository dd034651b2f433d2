"""Each ear, helped by the other."""

import numpy as np

from phonokit_core.track import BLEND_MEAN_SHIFT, BLEND_TICKS, LOW_TICK_SAMPLES
from phonokit_core.track.contact import blend_weights
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, saturate


class Blend:
    """Whole ticks of both ears' 250 Hz sound, in and out.

    An ear's swing is (sample - (sum of its last 64 >> 6)) >> 1, which fits int16. The sums of the swings' squares and
    products over this tick and the 15 before give each ear two Q12 weights, of at most 4. Its output is the weighted
    sum of its own swing and the other's, >> 11, saturated.
    """

    def __init__(self) -> None:
        self._sound = History(1 << BLEND_MEAN_SHIFT)
        self._sums = History(BLEND_TICKS, 0)

    def push(self, left: Ints, right: Ints) -> tuple[Ints, Ints]:
        ears = np.column_stack([left, right])
        swing = (ears - (_trailing(self._sound, ears) >> BLEND_MEAN_SHIFT)) >> 1
        left, right = swing.T.reshape(2, -1, LOW_TICK_SAMPLES)
        sums = _trailing(self._sums, np.sum([left * left, right * right, left * right], axis=-1).T)
        weights = np.array([blend_weights(*row) for row in sums.tolist()]).T[..., None]
        blended = weights[0] * left + weights[1] * right, weights[2] * right + weights[3] * left
        left, right = saturate(np.right_shift(blended, 11)).reshape(2, -1)
        return left, right


def _trailing(history: History, rows: Ints) -> Ints:
    totals = np.cumsum(history.extend(rows), axis=0)
    return totals[history.length :] - totals[: -history.length]
