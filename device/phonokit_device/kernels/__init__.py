"""The device kernel set: the reference's arithmetic as loops over buffers that are allocated once.

`loops` does the arithmetic; the classes hold the buffers. They advance one tick at a time, and what they return is
valid only until their next call. The reference's classes of the same names define the results.
"""

from phonokit_device.kernels.detection import Mixer, Peaks, Probability
from phonokit_device.kernels.intake import PIECE_SAMPLES, Meter, Resampler, Splitter, Ticks
from phonokit_device.kernels.network import Network
from phonokit_device.kernels.spectrum import Bands, Features

BLOCK_TICKS = 1

__all__ = [
    "PIECE_SAMPLES",
    "Bands",
    "Features",
    "Meter",
    "Mixer",
    "Network",
    "Peaks",
    "Probability",
    "Resampler",
    "Splitter",
    "Ticks",
]
