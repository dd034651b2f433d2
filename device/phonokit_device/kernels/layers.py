"""What the int8 layers share. All of a network's streams lie in one buffer, as bytes offset by 128.

A layer holds no state. It is a function, a table and its parameters, and `function(streams, table, scratch, p)` fills
one tick of its stream. The parameters end with each channel's bias, multiplier and shift.
"""

from phonokit_core.loading import once
from phonokit_device.kernels.buffers import words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec

# The first byte that is written, how many, their channels; then the zero point and the limits, each plus 128.
OUT, COUNT, CHANNELS, ZERO, LOWEST, HIGHEST = range(6)
# Of a convolution. `FIRST` is the first byte that is read, and `LENGTH` is its own to use.
ROWS, TAPS, WIDTH, FIRST, ROW_STEP, TAP_STEP, LENGTH, SCALES = range(6, 14)


@once
def place(spec: "Spec", stream: int, offset: int = 0) -> int:
    """The byte at that offset from the start of a stream's tick."""
    return int(spec["streams"][stream]["at"] + spec["streams"][stream]["history"] + offset)


@once
def parameters(spec: "Spec", layer: "Spec", biases: "Any") -> "Any":
    p, at = words(SCALES + 3 * len(biases)), SCALES
    p[OUT], p[COUNT], p[CHANNELS] = place(spec, layer["output"]), spec["streams"][layer["output"]]["size"], len(biases)
    p[ZERO], p[LOWEST], p[HIGHEST] = [value + 128 for value in layer["range"]]
    for scale in zip(biases, layer["multipliers"].values(), layer["shifts"].values()):
        p[at], p[at + 1], p[at + 2] = scale
        at += 3
    return p
