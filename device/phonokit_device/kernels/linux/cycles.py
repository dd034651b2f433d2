"""The screening CNN's cycles, and its int8 executor for a Linux board that has no LiteRT."""

from math import isqrt
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.classifiers import CYCLE_SAMPLES, KEPT_MS
from phonokit_device.kernels.linux.numbers import Ints, buffer, requantised, round_shift, unpack

if TYPE_CHECKING:
    from phonokit_core.protocols import Layer, Part, Values


class Cycles:
    def __init__(self, spec: dict[str, list["Part"]]) -> None:
        self._filters = [unpack(band["taps"]) for band in spec["bands"]]
        self._gains = [band["gain"] for band in spec["bands"]]
        self._ring = np.zeros(KEPT_MS, np.int64)
        self._now = 0

    def push(self, samples: "Values") -> None:
        if not self._now:
            self._ring[:] = samples[0]
        self._ring[np.arange(self._now, self._now + len(samples)) % KEPT_MS] = np.asarray(samples)
        self._now += len(samples)

    def cut(self, first: int, stop: int) -> memoryview:
        bands = []
        for taps in self._filters:
            around = self._ring[np.arange(first - len(taps) // 2, stop + len(taps) // 2) % KEPT_MS]
            bands.append(round_shift(np.correlate(around, taps), 11))
        level = isqrt(sum(int(band @ band) for band in bands) // (stop - first)) + 16
        out = np.zeros((len(bands), CYCLE_SAMPLES), np.int64)
        for row, band, gain in zip(out, bands, self._gains):
            row[: len(band)] = ((2 * gain * band // level + 1) >> 1).clip(-128, 127)
        return buffer(out)


class CycleNetwork:
    def __init__(self, spec: "Part") -> None:
        self._layers = spec["layers"]

    def push(self, parts: list["Values"]) -> memoryview:
        values = [np.concatenate([np.array(part, np.int64) for part in parts])]
        for layer in self._layers:
            values.append(_run(layer, *(values[index] for index in layer["reads"])).ravel())
        return buffer(values[-1])


def _run(layer: "Layer", values: Ints, *others: Ints) -> Ints:
    if layer["kind"] == "part":
        return values[layer["start"] : layer["start"] + layer["size"]]
    if layer["kind"] == "join":
        return np.hstack([values, *others])
    rows = values.reshape(-1, layer["width"])
    if layer["kind"] == "pool":
        return np.maximum(rows[:-1:2], rows[1::2])
    sums, taps = unpack(layer["bias"]), layer["taps"]
    kernel = unpack(layer["weights"]).reshape(len(sums), taps, -1)
    for tap in range(taps):
        sums = sums + rows[tap : len(rows) - taps + 1 + tap] @ kernel[:, tap].T
    return requantised(sums, layer)
