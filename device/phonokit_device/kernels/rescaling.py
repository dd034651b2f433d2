"""From a layer's int32 sums to its int8 stream."""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys

from phonokit_device.kernels.layers import CHANNELS, COUNT, HIGHEST, LOWEST, OUT, SCALES, ZERO

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr8, ptr32


@micropython.viper
def requantise(sums: ptr32, streams: ptr8, p: ptr32):
    """Add the bias, rescale as gemmlowp does, add the zero point, and clamp. This form needs 64 bits."""
    i = 0
    while i < p[COUNT]:
        at = SCALES + 3 * (i % p[CHANNELS])
        shift = p[at + 2]
        value = (((sums[i] + p[at]) << max(shift, 0)) * p[at + 1] + (1 << 30)) >> 31
        if shift < 0:
            value = (((value + (value >> 31)) >> (-shift - 1)) + 1) >> 1
        streams[p[OUT] + i] = min(max(value + p[ZERO], p[LOWEST]), p[HIGHEST])
        i += 1
