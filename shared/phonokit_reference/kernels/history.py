"""What every streaming kernel needs: its input with the end of the last one in front, and exact arithmetic on it."""

import numpy as np

from phonokit_reference.filters import Ints


class History:
    """Keeps `length` rows. Before the first input it holds `fill`, or, with None, copies of the first row."""

    def __init__(self, length: int, fill: int | None = None) -> None:
        self.length = length
        self._fill = fill
        self._kept: Ints | None = None

    def extend(self, new: Ints) -> Ints:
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


def dot(left: Ints, right: np.ndarray) -> Ints:
    return (left.astype(np.float64) @ right.astype(np.float64, copy=False)).astype(np.int64)


def saturate(values: Ints) -> Ints:
    return np.clip(values, -32768, 32767)


def square_root(values: Ints) -> Ints:
    """Rounded down. A correctly rounded double is exact for that, below 2^52."""
    return np.sqrt(values).astype(np.int64)
