"""The device kernel set: the reference's arithmetic as loops over buffers that are allocated once.

Loops do the arithmetic; the classes hold the buffers. They advance one tick at a time, and what they return is valid
only until their next call. The reference's classes of the same names define the results.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PIECE_SAMPLES = 256

_HOMES = (
    ("intake", "Splitter Downmix Ticks Meter Resampler"),
    ("blend", "Blend"),
    ("spectrum", "Bands Features"),
    ("network", "Network"),
    ("detection", "Probability Mixer Peaks"),
    ("signals", "Moments Window Circular Transform Summits"),
    ("fourier", "Fourier"),
    ("scalogram", "MeyerBank HighPass"),
    ("linux.spectrograms", "Clips BandPass LogMel GriffinLim Overlap"),
    ("linux.images", "ImageNetwork"),
)


class Kernels:
    """Imports each kernel when it is first asked for, so that a board holds the code of only one method."""

    BLOCK_TICKS = 1
    PIECE_SAMPLES = PIECE_SAMPLES

    def __getattr__(self, name: str) -> "Any":
        for module, names in _HOMES:
            if name in names.split():
                return getattr(__import__("phonokit_device.kernels." + module, None, None, [name]), name)
        raise AttributeError(name)
