"""Integers in the widths that NumPy has no type for."""

import numpy as np
from numpy.typing import NDArray


def int24(data: bytes) -> NDArray[np.int32]:
    """Little-endian."""
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, 1:] = np.frombuffer(data, np.uint8, 3 * len(wide)).reshape(-1, 3)
    return wide.view("<i4")[:, 0] >> 8


def int12(data: bytes) -> NDArray[np.int32]:
    """Two in three bytes, of which the middle one holds both high parts."""
    first, middle, last = np.frombuffer(data + bytes(-len(data) % 3), np.uint8).reshape(-1, 3).astype(np.int32).T
    values = np.column_stack([first | (middle & 15) << 8, last | (middle >> 4) << 8]).ravel()
    return ((values ^ 2048) - 2048)[: 2 * len(data) // 3]
