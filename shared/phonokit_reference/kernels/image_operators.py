"""The operators that only move an image's values, (row, column, map), and so serve integers and floats alike."""

from collections.abc import Callable

import numpy as np


def patches(image: np.ndarray, size: int, padding: float) -> np.ndarray:
    """A row for each pixel: the square around it, by row, column and map."""
    padded = np.pad(image, ((size // 2,) * 2, (size // 2,) * 2, (0, 0)), constant_values=padding)
    squares = np.lib.stride_tricks.sliding_window_view(padded, (size, size), axis=(0, 1))
    return np.moveaxis(squares, 2, -1).reshape(image.shape[0] * image.shape[1], -1)


def _pool(image: np.ndarray) -> np.ndarray:
    rows = np.maximum(image[::2], image[1::2])
    return np.asarray(np.maximum(rows[:, ::2], rows[:, 1::2]))


def _unfold(image: np.ndarray) -> np.ndarray:
    rows, columns, _ = image.shape
    return image.reshape(rows, columns, 2, -1).swapaxes(1, 2).reshape(2 * rows, 2 * columns, -1)


REARRANGING: dict[str, Callable[..., np.ndarray]] = {
    "pool": _pool,
    "unfold": _unfold,
    "join": lambda *images: np.concatenate(images, axis=-1),
}
