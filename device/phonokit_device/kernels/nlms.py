"""The NLMS canceller, one tick at a time, with its loops."""

import sys

from phonokit_core.vest import LEAK_SAMPLES, TICK_SAMPLES
from phonokit_device.kernels.buffers import int32s, zeros32
from phonokit_device.kernels.variants import use_fastest

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Values


class Nlms:
    def __init__(self, spec: "Parameters") -> None:
        self._taps = spec["taps"]
        self._weights = zeros32(self._taps)
        self._noise = memoryview(zeros32(self._taps + TICK_SAMPLES))  # History, and the sample that has just left it.
        self._out = memoryview(zeros32(TICK_SAMPLES))
        self._p = int32s(self._taps, 0, 30, 0, spec["leak"], spec["leak_shift"], spec["step_q15"], 0, 0)

    def push(self, heart: "Values", noise: "Values") -> "Values":
        self._noise[: self._taps] = self._noise[TICK_SAMPLES:]
        self._noise[self._taps :] = noise  # type: ignore[call-overload]  # On a device, values are a buffer.
        self._out[:] = heart  # type: ignore[call-overload]
        weights, history, out, p = self._weights, self._noise, self._out, self._p
        for at in range(TICK_SAMPLES):
            # The update that one sample asks for is made in the pass that filters the next.
            if not at % LEAK_SAMPLES:
                leak(weights, p)
            adapt(weights, history, p, at)
            next_step(history, out, p, at)
        return out

    def finish(self) -> "Values":
        return self._out[:0]


@micropython.viper
def next_step(v: ptr32, sound: ptr32, p: ptr32, at: int):
    """Take the estimate from one sample, and find the step for its error.

    p: as for `leak`; then the step size; and the upper bits and the lower 10 of the noise's sum of squares.
    """
    error = sound[at] - ((p[3] + 8) >> 4)
    error = 32767 if error > 32767 else -32768 if error < -32768 else error
    sound[at] = error
    new = v[at + p[0]] * v[at + p[0]]
    old = v[at] * v[at]
    p[7] = p[7] + (new >> 10) - (old >> 10)
    p[8] = p[8] + (new & 1023) - (old & 1023)
    norm = p[7] + (p[8] >> 10) + 1
    mantissa = p[6] * (error if error > 0 else 0 - error)
    shift = -3
    while norm > 32767:
        norm >>= 1
        shift += 1
    while mantissa and mantissa < 536870912:
        mantissa <<= 1
        shift += 1
    mantissa //= norm
    while mantissa > 32767:
        mantissa >>= 1
        shift -= 1
    p[1] = 0 if shift > 30 else mantissa if error > 0 else 0 - mantissa
    p[2] = 30 if shift > 30 else 6 if shift < 6 else shift


@micropython.viper
def adapt(w: ptr32, v: ptr32, p: ptr32, at: int):
    """Update the weights with the noise from `at` on, then filter the noise from one later.

    p: taps, the step's mantissa, its shift, and the estimate, which is written.
    """
    total = 0
    for i in range(p[0]):
        w[i] = w[i] + ((v[at + i] * p[1] + (1 << (p[2] - 1))) >> p[2])
        total += ((w[i] >> 14) * v[at + i + 1] + 512) >> 10
    p[3] = total


@micropython.viper
def leak(w: ptr32, p: ptr32):
    """Limit the weights, and take their leakage. p: as for `adapt`, then the leak and its shift."""
    for i in range(p[0]):
        weight = -536870912 if w[i] < -536870912 else 536870912 if w[i] > 536870912 else w[i]
        w[i] = weight - (((weight >> 14) * p[4] + ((1 << p[5]) >> 1)) >> p[5])


use_fastest(globals(), "nlms_unrolled")
