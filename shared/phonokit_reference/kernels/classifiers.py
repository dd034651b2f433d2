"""The classifiers' own kernels. Frames and samples are numbered from the first, and the last 7 s can be asked for."""

from collections.abc import Callable
from math import isqrt
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core import classifiers as grid
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History, dot, windows
from phonokit_reference.kernels.network import requantiser
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Layer, Part, Values


class _Recent:
    def __init__(self, length: int) -> None:
        self._history, self._rows, self._end = History(length), np.empty(0, np.int64), 0

    def push(self, rows: "Values") -> None:
        self._rows, self._end = self._history.extend(rows), self._end + len(rows)

    def between(self, first: int, stop: int) -> Ints:
        start = self._end - len(self._rows)
        assert start <= first <= stop <= self._end
        return self._rows[first - start : stop - start]


class Levels:
    """Keeps the bands' levels as bins, and a histogram of each band over the frames that `count` was given.

    `span` gives each band's mean; then the largest mean of the thump's bands in one frame. All rounding is half up.
    `percentiles` gives, for each percentile p and each band, the bin that has count * p // 100 before it, or the last
    bin if there is none. It then empties the histograms.
    """

    def __init__(self) -> None:
        self._recent = _Recent(grid.KEPT_MS // grid.FRAME_MS)
        self._counted: list[Ints] = []

    def push(self, levels: "Values") -> None:
        self._recent.push(((np.asarray(levels) >> (grid.BIN_BITS - 1)) + 1).reshape(-1, grid.BANDS) >> 1)

    def span(self, first: int, stop: int) -> list[int]:
        rows = self._recent.between(first, stop)
        thump = rows[:, slice(*grid.THUMP_BANDS)].mean(axis=1).max()
        return list(np.floor(np.append(rows.mean(axis=0), thump) + 0.5).astype(int).tolist())

    def count(self, first: int, stop: int) -> None:
        self._counted.append(self._recent.between(first, stop))

    def percentiles(self) -> list[int]:
        bins = np.sort(np.vstack([*self._counted, np.full(grid.BANDS, grid.BINS - 1)]), axis=0)
        self._counted = []
        chosen = bins[(len(bins) - 1) * np.array(grid.PERCENTILES) // 100]
        return list(chosen.ravel().tolist())


class Cycles:
    """Keeps a 1 kHz signal, as if its first sample had always been there. `cut` gives 2,500 int8 values for each band.

    A band is the signal correlated with an odd number of Q15 taps, centred, and rounded half up to Q4. The level is the
    root of the bands' summed mean square, both rounded down, plus 16. A value is band * gain / level, rounded half up
    and saturated. Zeros follow the cycle.
    """

    def __init__(self, spec: dict[str, list["Part"]]) -> None:
        self._taps = [array(band["taps"]) for band in spec["bands"]]
        self._gains = np.array([[band["gain"]] for band in spec["bands"]])
        self._recent = _Recent(grid.KEPT_MS)

    def push(self, samples: "Values") -> None:
        self._recent.push(samples)

    def cut(self, first: int, stop: int) -> Ints:
        def filtered(taps: Ints) -> Ints:
            around = self._recent.between(first - len(taps) // 2, stop + len(taps) // 2)
            return (np.correlate(around.astype(float), taps.astype(float)).astype(np.int64) + 1024) >> 11

        bands = np.array([filtered(taps) for taps in self._taps])
        level = isqrt(int(np.square(bands).sum()) // (stop - first)) + 16
        values = np.clip((2 * self._gains * bands + level) // (2 * level), -128, 127)
        return np.pad(values, ((0, 0), (0, grid.CYCLE_SAMPLES - values.shape[1]))).ravel()


class CycleNetwork:
    """The parts of one flat int8 input, to logits. It equals TFLite Micro. Layer n writes value n + 1."""

    def __init__(self, spec: "Part") -> None:
        self._layers = [(_step(layer), layer["reads"]) for layer in spec["layers"]]

    def push(self, parts: list["Values"]) -> Ints:
        values = [np.concatenate([np.asarray(part) for part in parts])]
        for step, reads in self._layers:
            values.append(step(*(values[index] for index in reads)))
        return values[-1]


def rearranging(layer: "Layer") -> Callable[..., np.ndarray]:
    """A layer that only moves values, and so serves integers and floats alike."""
    if layer["kind"] == "part":
        return lambda values: values[layer["start"] :][: layer["size"]]
    if layer["kind"] == "join":
        return lambda *parts: np.concatenate(parts)
    pair = 2 * layer["width"]
    return lambda values: values[: len(values) // pair * pair].reshape(-1, 2, pair // 2).max(axis=1).ravel()


def patches(values: np.ndarray, taps: int, width: int) -> np.ndarray:
    return windows(values, len(values) // width - taps + 1, width, taps * width)


def _step(layer: "Layer") -> Callable[..., Ints]:
    if layer["kind"] != "convolution":
        return rearranging(layer)
    bias, requantise = array(layer["bias"]), requantiser(layer)
    weights = array(layer["weights"]).reshape(len(bias), -1).T.astype(float)
    return lambda values: requantise(dot(patches(values, layer["taps"], layer["width"]), weights) + bias)
