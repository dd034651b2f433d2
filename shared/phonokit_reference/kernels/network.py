"""The int8 executor. It streams, keeping each layer's history, and equals TFLite Micro bit for bit.

Between layers the int8 values are held as float32, in which NumPy multiplies matrices fast. Every step stays exact.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, windows
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Layer, Part, Values

ADD_SHIFT = 20

Step = Callable[[list[np.ndarray], int], np.ndarray]


def rescale(values: Ints, multiplier: Ints | int, shift: Ints | int) -> Ints:
    """Multiply by `multiplier` / 2^31 * 2^`shift`, rounding twice as gemmlowp does: half up, then half away from 0."""
    right = np.maximum(np.negative(shift), 0)
    high = ((values << np.maximum(shift, 0)) * multiplier + (1 << 30)) >> 31
    return np.asarray(np.sign(high) * ((np.abs(high) + ((1 << right) >> 1)) >> right))


class Network:
    """Whole ticks of int8 values in, whole ticks out. The first `lead` outputs, which the model lacks, are -128."""

    def __init__(self, spec: "Part") -> None:
        self._spec = spec
        self._sizes = [stream["size"] for stream in spec["streams"]]
        self._fills = [array(stream["fill"]).astype(np.float32) for stream in spec["streams"]]
        self._histories = [History(s["history"], fill[0]) for s, fill in zip(spec["streams"], self._fills, strict=True)]
        self._steps = [_STEPS[layer["kind"]](layer) for layer in spec["layers"]]
        self._lead = spec["lead"]

    def push(self, values: "Values") -> Ints:
        ticks = len(values) // self._sizes[0]
        streams = {0: self._histories[0].extend(np.asarray(values, np.float32))}

        def read(index: int, start: int) -> np.ndarray:
            if index not in streams:
                return np.resize(self._fills[index], ticks * self._sizes[index])
            return streams[index][self._histories[index].length + start :]

        for layer, step in zip(self._spec["layers"], self._steps, strict=True):
            output = layer["output"]
            written = step([read(*source) for source in layer["reads"]], ticks * self._sizes[output])
            streams[output] = self._histories[output].extend(written.astype(np.float32, copy=False))
        index, start = self._spec["output"]
        result = read(index, start)[: ticks * self._sizes[index]].astype(np.int64)
        result[: self._lead] = -128
        self._lead = max(0, self._lead - len(result))
        return result


def requantiser(layer: "Layer") -> Callable[[Ints], Ints]:
    multipliers, shifts = array(layer["multipliers"]), array(layer["shifts"])
    zero, low, high = layer["range"]
    return lambda sums: np.clip(rescale(sums, multipliers, shifts) + zero, low, high).ravel()


def _convolution(layer: "Layer") -> Step:
    bias, taps, width = array(layer["bias"]), layer["taps"], layer["width"]
    weights = array(layer["weights"]).reshape(len(bias), taps, width).transpose(1, 2, 0)
    largest = 128 * np.abs(weights).sum(axis=(0, 1))
    kind = np.float32 if largest.max() < 1 << 24 else np.float64  # Either holds every sum exactly.
    weights, requantise = np.ascontiguousarray(weights, kind), _fast_requantiser(layer, bias, largest)

    def step(sources: list[np.ndarray], count: int) -> np.ndarray:
        source, rows = sources[0].astype(kind, copy=False), count // len(bias)
        sums = windows(source, rows, layer["row_step"], width) @ weights[0]
        for tap in range(1, taps):
            sums += windows(source[tap * layer["tap_step"] :], rows, layer["row_step"], width) @ weights[tap]
        return requantise(sums)

    return step


def _fast_requantiser(layer: "Layer", bias: Ints, largest: Ints) -> Callable[[np.ndarray], np.ndarray]:
    """Under a ReLU, no negative result is kept. Both roundings are then upwards, and one floor does them.

    That is done in doubles, if no sum up to `largest` takes more than their 53 bits on the way.
    """
    (zero, low, high), requantise, shifts = layer["range"], requantiser(layer), array(layer["shifts"])
    factors, unit = array(layer["multipliers"]) * 2.0 ** np.maximum(shifts, 0), 2.0 ** (31 + np.maximum(-shifts, 0))
    rounding = 2.0**30 + np.where(shifts < 0, unit / 2, 0)
    if low < zero or ((largest + np.abs(bias)) * factors + rounding + abs(zero) * unit).max() >= 2.0**53:
        return lambda sums: requantise(sums.astype(np.int64) + bias)

    @lru_cache(2)
    def tiled(rows: int) -> tuple[np.ndarray, ...]:
        """NumPy is slow to broadcast a short row."""
        return tuple(np.tile(row / unit, rows) for row in (factors, bias * factors + rounding + zero * unit))

    def rectify(sums: np.ndarray) -> np.ndarray:
        (factor, offset), scaled = tiled(len(sums)), sums.ravel().astype(np.float64)
        scaled *= factor
        scaled += offset
        return np.floor(scaled, out=scaled).astype(np.float32).clip(low, high)

    return rectify


def _look_up(table: Ints, values: np.ndarray) -> Ints:
    return table[values.astype(np.int64) + 128]


def _add(layer: "Layer") -> Step:
    requantise = requantiser(layer)
    left, right = (rescale((np.arange(-128, 128) - zero) << ADD_SHIFT, *scale) for zero, *scale in layer["terms"])
    return lambda sources, count: requantise(_look_up(left, sources[0][:count]) + _look_up(right, sources[1][:count]))


def _lookup(layer: "Layer") -> Step:
    values = array(layer["values"])
    return lambda sources, count: _look_up(values, sources[0][:count])


_STEPS = {"convolution": _convolution, "add": _add, "lookup": _lookup}
