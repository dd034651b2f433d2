"""What the NumPy kernels share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.int64]
Spec = dict[str, Any]


def numbers(table: Any) -> Values:
    return np.frombuffer(table.data, f"<i{table.width}").astype(np.int64)


def buffer(values: Any) -> memoryview:
    """As the other kernels and the tracer take it."""
    return np.array(values, np.intc).ravel().data


def shifted(values: Values, bits: int) -> Values:
    """Rounding half up."""
    return ((values >> (bits - 1)) + 1) >> 1


def roots(squares: Values) -> Values:
    """Rounded down."""
    found = np.zeros_like(squares)
    for bit in range(int(squares.max()).bit_length() // 2, -1, -1):
        trial = found + (1 << bit)
        found = np.where(trial * trial <= squares, trial, found)
    return found


def requantised(sums: Values, layer: Spec) -> Values:
    """A layer's sums as int8, rounded as TFLite Micro does."""
    shifts, (zero, lowest, highest) = numbers(layer["shifts"]), layer["range"]
    high = ((sums * 2 ** shifts.clip(0) * numbers(layer["multipliers"]) >> 30) + 1) >> 1
    right = (-shifts).clip(0)
    rounded = np.where(right, (((high - (high < 0)) >> (right - 1).clip(0)) + 1) >> 1, high)
    return np.asarray((rounded + zero).clip(lowest, highest))
