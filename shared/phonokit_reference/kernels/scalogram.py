"""The neck paper's peak extraction, on blocks of 441 samples."""

from typing import TYPE_CHECKING

import numpy as np

from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, dot, saturate, windows
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values


class MeyerBank:
    """For each sample, the largest square of the filters' outputs, each rounded half up from Q15 and saturated.

    Every filter is centred `delay` samples back, at the middle of its taps, whose magnitudes sum to less than 2.
    """

    def __init__(self, spec: "Part") -> None:
        self._delay, self._taps = spec["delay"], [array(entry["taps"]) for entry in spec["filters"]]
        self._history = History(2 * self._delay)

    def push(self, samples: "Values") -> Ints:
        joined = self._history.extend(samples)
        sums = [dot(windows(joined[self._delay - len(t) // 2 :], len(samples), 1, len(t)), t) for t in self._taps]
        return np.asarray((saturate((np.array(sums) + 16384) >> 15) ** 2).max(axis=0))


class HighPass:
    """A FIR filter on values from 0 to 2^30, starting from zeros. Each product with a Q15 tap is rounded down.

    The taps' magnitudes sum to less than 2.
    """

    def __init__(self, spec: "Part") -> None:
        self._taps = array(spec["taps"])
        self._history = History(len(self._taps) - 1, 0)

    def push(self, values: "Values") -> list[int]:
        products = windows(self._history.extend(values), len(values), 1, len(self._taps)) * self._taps
        return list((products >> 15).sum(axis=1).tolist())
