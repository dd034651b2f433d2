"""The int8 executor for images. It equals TFLite Micro bit for bit."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from phonokit_reference.filters import Ints
from phonokit_reference.kernels.network import requantiser
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Layer, Part, Values

_EXACT_IN_FLOAT32 = 1 << 24


class ImageNetwork:
    """Two flattened int8 images in, one out. Image 0 is the input, and layer n writes image n + 1."""

    def __init__(self, spec: "Part") -> None:
        self._shape = spec["shape"]
        self._layers = [(_step(layer), layer["reads"]) for layer in spec["layers"]]

    def push(self, left: "Values", right: "Values") -> Ints:
        images = [np.array([left, right]).T.reshape(self._shape).astype(np.int8)]
        for step, reads in self._layers:
            images.append(step(*(images[index] for index in reads)))
        return images[-1].ravel().astype(np.int64)


def _step(layer: "Layer") -> Callable[..., np.ndarray]:
    if layer["kind"] in REARRANGING:
        return REARRANGING[layer["kind"]]
    bias, requantise = array(layer["bias"]), requantiser(layer)
    weights = array(layer["weights"]).reshape(len(bias), -1).T
    if layer["kind"] == "scale":
        table = requantise(np.arange(-128, 128)[:, None] * weights + bias).astype(np.int8)
        offsets = np.arange(len(bias)) + 128 * len(bias)
        return lambda image: table.take(image.astype(np.intp) * len(bias) + offsets)
    kernel = weights.astype(np.float32 if 128 * np.abs(weights).sum(axis=0).max() < _EXACT_IN_FLOAT32 else np.float64)

    def convolve(image: np.ndarray) -> np.ndarray:
        sums = patches(image, layer["size"], layer["padding"]).astype(kernel.dtype) @ kernel
        return requantise(sums.astype(np.int64) + bias).astype(np.int8).reshape(*image.shape[:2], -1)

    return convolve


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


# These only move an image's values, (row, column, map), and so serve integers and floats alike.
REARRANGING: dict[str, Callable[..., np.ndarray]] = {
    "pool": _pool,
    "unfold": _unfold,
    "join": lambda *images: np.concatenate(images, axis=-1),
}
