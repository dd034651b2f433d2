"""The convolution layer. Like every layer, it fills one tick of its stream, and holds no state."""

from phonokit_device.kernels import int8_loops
from phonokit_device.kernels.buffers import settings, words
from phonokit_device.kernels.products import PAIR_GROUP, multiply_pairs, pair_inputs, requantise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec


class Convolution:
    def __init__(self, spec: "Spec", layer: "Spec", size: int, first: int) -> None:
        outputs, taps, width = len(layer["bias"]), layer["taps"], layer["width"]
        rows = size // outputs
        length = -(-taps * ((width + 1) // 2) // PAIR_GROUP) * PAIR_GROUP
        self.scratch = (rows + 1) * length  # The inputs, whose padding meets zero weights; then one row of weights.
        self._weights = bytearray(2 * outputs * length)
        int8_loops.pack_weights(layer.pop("weights").data, self._weights, settings(outputs, taps, width, length))
        self._source, at = place(spec, layer["reads"][0])
        self._gather = settings(rows, taps, width, length, at, layer["row_step"], layer["tap_step"])
        self._shape = settings(rows, outputs, length)
        self._scales = scale_words(layer["bias"].values(), layer["multipliers"].values(), layer["shifts"].values())
        self._range = output_settings(layer, size, outputs, first)

    def run(self, streams: "list[Any]", out: bytearray, sums: "Any", scratch: "Any") -> None:
        pair_inputs(streams[self._source], scratch, self._gather)
        multiply_pairs(scratch, self._weights, sums, self._shape)
        requantise(sums, self._scales, out, self._range)


def place(spec: "Spec", read: "list[int]") -> "tuple[int, int]":
    """A stream's number, and the byte in its buffer at which a read starts."""
    return read[0], spec["streams"][read[0]]["history"] + read[1]


def output_settings(layer: "Spec", size: int, channels: int, first: int) -> "Any":
    zero, lowest, highest = layer["range"]
    return settings(size, channels, zero + 128, lowest + 128, highest + 128, first)


def scale_words(biases: "Any", multipliers: "Any", shifts: "Any") -> "Any":
    """For each channel: bias, 2^(left shift), the multiplier as high * 2^16 + low, and the right shift."""
    scales, at = words(5 * len(biases)), 0
    for bias, multiplier, shift in zip(biases, multipliers, shifts):
        high = (multiplier + 32768) >> 16
        for value in (bias, 1 << max(shift, 0), high, multiplier - (high << 16), max(-shift, 0)):
            scales[at] = value
            at += 1
    return scales
