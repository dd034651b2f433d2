"""Several channels' probabilities as one."""

import sys

from phonokit_core.track import TICK_FRAMES
from phonokit_device.kernels.buffers import fill, zeros32

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Values

_TICK_VALUES = 2 * TICK_FRAMES


class Mixer:
    def __init__(self) -> None:
        self._out = zeros32(_TICK_VALUES)

    def mix(self, probabilities: "list[Values]", weights: "list[list[int]]") -> "Values":
        fill(self._out, _TICK_VALUES, 0)
        for probability, weight in zip(probabilities, weights[0]):
            add_weighted(probability, self._out, _TICK_VALUES, weight)
        return self._out


@micropython.viper
def add_weighted(x: ptr32, out: ptr32, count: int, weight_q12: int):
    i = 0
    while i < count:
        out[i] = out[i] + ((x[i] * weight_q12) >> 12)
        i += 1
