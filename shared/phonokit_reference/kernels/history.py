"""What every streaming kernel needs: its input with the end of the last one in front, and exact arithmetic on it."""

from math import gcd
from typing import TYPE_CHECKING

import numpy as np

from phonokit_reference.filters import Ints

if TYPE_CHECKING:
    from phonokit_core.protocols import Values


class History:
    """Keeps `length` rows. Before the first input it holds `fill`, or, with None, copies of the first row."""

    def __init__(self, length: int, fill: int | None = None) -> None:
        self.length = length
        self._fill = fill
        self._kept: Ints | None = None

    def extend(self, values: "Values") -> Ints:
        new = np.asarray(values)
        if self._kept is None:
            self._kept = np.full((self.length, *new.shape[1:]), new[0] if self._fill is None else self._fill)
        joined = np.concatenate([self._kept, new])
        self._kept = joined[len(new) :]
        return joined


def windows(values: np.ndarray, count: int, step: int, length: int) -> np.ndarray:
    """A view of `count` windows of `length` values, `step` apart."""
    if count and (count - 1) * step + length > len(values):
        raise ValueError("the windows reach past the values")
    values = np.ascontiguousarray(values)
    return np.ndarray((count, length), values.dtype, values, 0, (step * values.itemsize, values.itemsize))


class Correlator:
    """`dot(windows(values, count, step, len(taps)), taps)`, with one column of `taps` for each filter.

    Windows that overlap are taken several at a time, against shifted copies of the taps, so that less is copied.
    """

    def __init__(self, taps: Ints, step: int) -> None:
        self._step, (self._length, self._filters) = step, taps.shape
        self._group = 10 if step < self._length else 1
        self._taps = np.hstack(
            [np.pad(taps, ((at * step, (self._group - 1 - at) * step), (0, 0))) for at in range(self._group)]
        ).astype(np.float64)

    def __call__(self, values: np.ndarray, count: int) -> Ints:
        group = gcd(count, self._group)
        taps = self._taps[: (group - 1) * self._step + self._length, : group * self._filters]
        return dot(windows(values, count // group, group * self._step, len(taps)), taps).reshape(count, self._filters)


def dot(left: Ints, right: np.ndarray) -> Ints:
    return (left.astype(np.float64) @ right.astype(np.float64, copy=False)).astype(np.int64)


def saturate(values: Ints) -> Ints:
    return np.clip(values, -32768, 32767)


def square_root(values: Ints) -> Ints:
    """Rounded down. A correctly rounded double is exact for that, below 2^52."""
    return np.sqrt(values).astype(np.int64)
