"""The device kernel set: the reference's arithmetic as loops over buffers that are allocated once.

Loops do the arithmetic; the classes hold the buffers. They advance one tick at a time, and what they return is valid
only until their next call. The reference's classes of the same names define the results.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PIECE_SAMPLES = 256

# A module, then its kernels. One text takes a board less heap than many.
_HOMES = """
intake Splitter Ticks Meter Resampler
blend Blend
spectrum Bands Features
network Network
detection Probability Mixer Peaks
downmix Downmix
signals Moments Window Circular Transform Summits
fourier Fourier
scalogram MeyerBank HighPass
packing Packer
nlms Nlms
levels Levels
linux.cycles Cycles CycleNetwork
linux.cancellers Blocks Toeplitz Subband
linux.spectrograms Clips BandPass LogMel GriffinLim Overlap
linux.images ImageNetwork
"""


class Kernels:
    """Imports each kernel when it is first asked for, so that a board holds the code of only one method."""

    BLOCK_TICKS = 1
    PIECE_SAMPLES = PIECE_SAMPLES

    def __getattr__(self, name: str) -> "Any":
        for line in _HOMES.strip().split("\n"):
            module, *names = line.split()
            if name in names:
                return getattr(__import__("phonokit_device.kernels." + module, None, None, [name]), name)
        raise AttributeError(name)
