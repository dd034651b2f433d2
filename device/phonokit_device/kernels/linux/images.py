"""The int8 executor for images, on a Linux board that has no LiteRT."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from phonokit_device.kernels.linux.numbers import Ints, buffer, requantised, unpack

if TYPE_CHECKING:
    from phonokit_core.protocols import Layer, Part, Values

_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


class ImageNetwork:
    def __init__(self, spec: "Part") -> None:
        self._spec = spec

    def push(self, left: "Values", right: "Values") -> memoryview:
        images = [np.array([left, right], np.int64).T.reshape(self._spec["shape"])]
        for layer in self._spec["layers"]:
            images.append(_run(layer, *(images[index] for index in layer["reads"])))
        return buffer(images[-1])


def _run(layer: "Layer", image: Ints, *others: Ints) -> Ints:
    rows, columns, maps = image.shape
    if layer["kind"] == "join":
        return np.dstack([image, *others])
    if layer["kind"] == "pool":
        return np.asarray(np.max([image[row::2, column::2] for row, column in _CORNERS], axis=0))
    if layer["kind"] == "unfold":
        larger = np.empty((2 * rows, 2 * columns, maps // 4), np.int64)
        for (row, column), part in zip(_CORNERS, np.dsplit(image, 4)):
            larger[row::2, column::2] = part
        return larger
    weights, sums, size = unpack(layer["weights"]), unpack(layer["bias"]), layer["size"]
    if layer["kind"] == "scale":
        return requantised(sums + image * weights, layer)
    padded = np.full((rows + size - 1, columns + size - 1, maps), layer["padding"], np.int32)
    padded[size // 2 : size // 2 + rows, size // 2 : size // 2 + columns] = image
    kernel = weights.astype(np.int32).reshape(-1, size, size, maps)
    for row, column in product(range(size), repeat=2):
        moved = padded[row : row + rows, column : column + columns]
        sums = sums + np.einsum("rci,oi->rco", moved, kernel[:, row, column])
    return requantised(sums, layer)
