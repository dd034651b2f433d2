"""From one tick of the network's output to timed peaks."""

import sys
from array import array

from phonokit_core.track import FRAME_MS, PEAK_REACH, TICK_FRAMES
from phonokit_device.kernels.buffers import build_once, int32s, move, shift_left, zeros32
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values

_TICK_VALUES = 2 * TICK_FRAMES
_HISTORY_VALUES = 4 * PEAK_REACH


class Probability:
    def __init__(self, spec: "Part", outputs: int = 2, first: int = 0) -> None:
        self._table = build_once(spec, lambda spec: array("H", spec["values"].values()))
        self._out = zeros32(_TICK_VALUES)
        self._p = memoryview(int32s(0, TICK_FRAMES, outputs, first))
        self._evidence = self._p[:1]

    def push(self, logits: "Values") -> "tuple[Values, Values]":
        look_up(logits, self._out, self._table, self._p)
        return self._out, self._evidence


class Peaks:
    def __init__(self, spec: "Parameters") -> None:
        self._view = zeros32(_HISTORY_VALUES + _TICK_VALUES)
        self._out = memoryview(zeros32(1 + 3 * _TICK_VALUES))
        self._p = int32s(TICK_FRAMES, PEAK_REACH, spec["lowest"], FRAME_MS)

    def push(self, probability: "Values") -> "Values":
        shift_left(self._view, _TICK_VALUES, _HISTORY_VALUES)
        move(probability, self._view, _HISTORY_VALUES, _TICK_VALUES)
        find_peaks(self._view, self._out, self._p)
        return self._out[: 1 + 3 * self._out[0]]


@micropython.viper
def look_up(logits: ptr32, out: ptr32, table: ptr16, p: ptr32):
    """p: the evidence (which is written), frames, logits in a frame, the first of the two."""
    squares = 0
    at = p[3]
    i = 0
    while i < 2 * p[1]:
        value = table[logits[at] + 128]
        out[i] = value
        out[i + 1] = table[logits[at + 1] + 128]
        squares += value * value
        at += p[2]
        i += 2
    p[0] = squares >> 10


@micropython.viper
def find_peaks(x: ptr32, out: ptr32, p: ptr32):
    """x holds S1 and S2 side by side, after 2 * reach frames of history. p: frames, reach, lowest, frame's length."""
    reach = p[1]
    count = 0
    i = 0
    while i < 2 * p[0]:
        height = x[i + 2 * reach]
        if height >= p[2]:
            mass = 0
            moment = 0
            k = 0
            while k <= 2 * reach:
                value = x[i + 2 * k]
                if value > height or (value == height and k < reach):
                    break
                mass += value
                moment += k * value
                k += 1
            if k > 2 * reach:
                out[3 * count + 1] = i & 1
                out[3 * count + 2] = ((i >> 1) - reach) * p[3] + (p[3] * moment + (mass >> 1)) // mass
                height = (4 * height + mass) >> 3
                out[3 * count + 3] = height if height < 1024 else 1024
                count += 1
        i += 1
    out[0] = count


use_fastest(globals(), "dsp")
