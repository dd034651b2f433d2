"""Runs on the emulated board, with the library. It counts processor ticks."""

# mypy: ignore-errors

import gc
import os
from array import array
from time import ticks_cpu, ticks_diff

from phonokit_core import methods, plan
from phonokit_device.kernels import Kernels
from phonokit_device.kernels.buffers import int32s, zeros32
from phonokit_device.kernels.filters import correlate, filter_taps
from phonokit_device.kernels.layers import convolution


def run(job: str) -> "dict[str, list[int]]":
    return {"kernels": _kernels, "stages": _stages}[job](plan.decode([bytes(_read("/plan"))]), _read("/sound"))


def _read(path: str) -> bytearray:
    with open(path, "rb") as file:  # noqa: PTH123
        data = bytearray(os.stat(path)[6])  # noqa: PTH116
        file.readinto(data)
    return data


def _ticks(function, *arguments) -> int:
    gc.collect()
    then = ticks_cpu()
    function(*arguments)
    return ticks_diff(ticks_cpu(), then)


def _kernels(spec, samples: bytes) -> "dict[str, list[int]]":
    """Ours and C's, for one tick of each layer and each filter. Their results must be the same."""
    import baseline

    network, size, found = spec["network"], 0, {"convolution": [0, 0], "FIR": [0, 0]}
    for stream in network["streams"]:
        stream["at"], size = size, size + stream["history"] + stream["size"]
    for layer in network["layers"]:
        weights, ours = layer["weights"].data, bytearray(samples[: size + 4])
        theirs = bytearray(value ^ 128 for value in ours)
        convolve, arranged, p, scratch = convolution(network, layer)
        found["convolution"][0] += _ticks(convolve, ours, arranged, zeros32(scratch), p)
        found["convolution"][1] += _ticks(baseline.convolve, theirs, weights, 0, p)
        if ours != bytearray(value ^ 128 for value in theirs):
            raise ValueError("the convolutions differ")

    x = array("i", list(array("h", samples[:8000])))
    filters = [
        (one, len(one["taps"]), one["tick_samples"], one["down"], 1) for one in (spec["resampler"], spec["decimator"])
    ]
    for band in spec["bands"]["bank"]:
        filters.append((band, len(band["taps"]) // 2, 10 * band["points"] * band["hop"], band["hop"], 2))
    for one, length, limit, hop, rows in filters:
        ours, theirs, taps = zeros32(200), zeros32(200), bytes(one["taps"].data)
        shape = 0, 0, 0, limit, length, 0, 1, rows, hop
        found["FIR"][0] += _ticks(correlate, x, filter_taps(one), ours, int32s(*shape))
        found["FIR"][1] += _ticks(baseline.correlate, x, taps, theirs, int32s(*shape))
        if ours != theirs:
            raise ValueError("the filters differ")
    return found


class _Timed:
    """A kernel set, or one of its kernels."""

    BLOCK_TICKS, PIECE_SAMPLES = Kernels.BLOCK_TICKS, Kernels.PIECE_SAMPLES

    def __init__(self, inner, ticks, name: str) -> None:
        self.inner, self.ticks, self.name = inner, ticks, name

    def __getattr__(self, name: str):
        function = getattr(self.inner, name)

        def make(*arguments):
            is_decimator = name == "Resampler" and arguments[0]["tick_samples"] == 200
            return _Timed(function(*arguments), self.ticks, "Decimator" if is_decimator else name)

        def call(*arguments):
            then = ticks_cpu()
            result = function(*arguments)
            self.ticks[self.name] = ticks_diff(ticks_cpu(), then) + self.ticks.get(self.name, 0)
            return result

        return call if self.name else make


def _stages(spec, samples: bytes) -> "dict[str, list[int]]":
    """Each kernel's; and under "", the whole method's, from a second run. Garbage is collected outside the count."""
    ticks, block, whole = {}, spec["rate_hz"] // 5 * 2, 0
    timed = methods.create(spec, _Timed(Kernels(), ticks, ""))
    plain = methods.create(plan.decode([bytes(_read("/plan"))]), Kernels())
    for at in range(0, len(samples), block):
        _ticks(timed.push, memoryview(samples)[at : at + block])
        whole += _ticks(plain.push, memoryview(samples)[at : at + block])
    ticks[""] = whole
    return {name: [ticks[name]] for name in ticks}
