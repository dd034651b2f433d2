"""Buffers of int32 values: allocating them when a plan is loaded, and moving values about."""

import sys
from array import array

from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from phonokit_core.protocols import Part, Values

    T = TypeVar("T")


def zeros32(count: int) -> "array[int]":
    """Zeroed int32 values. A range has a length, so MicroPython allocates once, and needs no temporary."""
    buffer = array("i", range(count))
    fill(buffer, count, 0)
    return buffer


def int32s(*values: int) -> "array[int]":
    """Mostly for a loop's parameters: one pointer is far cheaper to pass than many integers."""
    return array("i", values)


def build_once(spec: "Any", make: "Callable[[Part], T]") -> "T":
    """What `make` builds from a part of a plan. It is kept in that part, so that all channels share it."""
    if "built" not in spec:
        spec["built"] = make(spec)
    return spec["built"]


class Delay:
    """A buffer with `history` values in front of each new piece. At first they repeat the first sample."""

    def __init__(self, history: int, longest: int) -> None:
        self.values = zeros32(history + longest)
        self._history = history
        self._last = 0

    def push(self, samples: "Values") -> None:
        if self._last:
            shift_left(self.values, self._last, self._history)
        else:
            fill(self.values, self._history, samples[0])
        self._last = len(samples)
        move(samples, self.values, self._history, self._last)


@micropython.viper
def fill(out: ptr32, count: int, value: int):
    i = 0
    while i < count:
        out[i] = value
        i += 1


@micropython.viper
def move(x: ptr32, out: ptr32, at: int, count: int):
    i = 0
    while i < count:
        out[at + i] = x[i]
        i += 1


@micropython.viper
def shift_left(values: ptr32, by: int, count: int):
    i = 0
    while i < count:
        values[i] = values[i + by]
        i += 1


use_fastest(globals(), "dsp")
