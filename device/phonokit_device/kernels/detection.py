"""From one tick of the network's output to timed peaks."""

from array import array

from phonokit_core.track import FRAME_MS, PEAK_REACH, TICK_FRAMES
from phonokit_device.kernels import loops
from phonokit_device.kernels.buffers import settings, shared, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec

_TICK_VALUES = 2 * TICK_FRAMES
_HISTORY_VALUES = 4 * PEAK_REACH


class Probability:
    def __init__(self, spec: "Spec") -> None:
        self._table = shared(spec, lambda spec: array("H", spec["values"].values()))
        self._out = words(_TICK_VALUES)
        self._evidence = words(1)

    def push(self, logits: "Any") -> "tuple[Any, Any]":
        loops.look_up(logits, self._out, self._table, self._evidence, TICK_FRAMES)
        return self._out, self._evidence


class Mixer:
    def __init__(self) -> None:
        self._out = words(_TICK_VALUES)

    def mix(self, probabilities: "list[Any]", weights: "list[list[int]]") -> "Any":
        loops.fill(self._out, _TICK_VALUES, 0)
        for probability, weight in zip(probabilities, weights[0]):
            loops.add_weighted(probability, self._out, _TICK_VALUES, weight)
        return self._out


class Peaks:
    def __init__(self, spec: "Spec") -> None:
        self._view = memoryview(words(_HISTORY_VALUES + _TICK_VALUES))
        self._out = memoryview(words(1 + 3 * _TICK_VALUES))
        self._p = settings(TICK_FRAMES, PEAK_REACH, spec["lowest"], FRAME_MS)

    def push(self, probability: "Any") -> "Any":
        view = self._view
        view[:_HISTORY_VALUES] = view[_TICK_VALUES:]
        view[_HISTORY_VALUES:] = probability
        loops.find_peaks(view, self._out, self._p)
        return self._out[: 1 + 3 * self._out[0]]
