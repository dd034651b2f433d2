"""What the NumPy kernels share."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from phonokit_core.protocols import Layer, Table

Ints = NDArray[np.int64]


def unpack(table: "Table") -> Ints:
    return np.frombuffer(table.data, f"<i{table.width}").astype(np.int64)


def buffer(values: ArrayLike) -> memoryview:
    """The values as a flat int32 buffer, which is what the other kernels and the tracer take."""
    return np.array(values, np.intc).ravel().data


def round_shift(values: Ints, bits: int) -> Ints:
    """Rounding half up."""
    return ((values >> (bits - 1)) + 1) >> 1


def square_roots(squares: Ints) -> Ints:
    """Rounded down."""
    found = np.zeros_like(squares)
    for bit in range(int(squares.max()).bit_length() // 2, -1, -1):
        trial = found + (1 << bit)
        found = np.where(trial * trial <= squares, trial, found)
    return found


def requantised(sums: Ints, layer: "Layer") -> Ints:
    """A layer's sums as int8, rounded as TFLite Micro does."""
    shifts, (zero, lowest, highest) = unpack(layer["shifts"]), layer["range"]
    high = ((sums * 2 ** shifts.clip(0) * unpack(layer["multipliers"]) >> 30) + 1) >> 1
    right = (-shifts).clip(0)
    rounded = np.where(right, (((high - (high < 0)) >> (right - 1).clip(0)) + 1) >> 1, high)
    return np.asarray((rounded + zero).clip(lowest, highest))
