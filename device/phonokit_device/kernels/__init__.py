"""The device kernel set: the reference's arithmetic as loops over buffers that are allocated once.

Loops do the arithmetic; the classes hold the buffers. They advance one tick at a time, and what they return is valid
only until their next call. The reference's classes of the same names define the results.

A loop is written once for viper, plain Python and numba, and `variants` has faster forms of a few. All agree because no
value leaves 32 bits, and only `ptr32` buffers hold signed values. Viper does not check indices: the classes size the
buffers. `p` holds a loop's parameters. A slice costs a board garbage, so what runs on every tick makes few.
A loop that viper runs on every tick counts with `while`, which is faster there than `for`.
"""

from phonokit_core import loading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGEST_PIECE = 256

# Not a dictionary: that took 1.4 KB more heap on a board that runs `track` unlinked.
_CLASSES = """
Splitter phonokit_device.kernels.intake.Splitter
Ticks phonokit_device.kernels.intake.Ticks
Meter phonokit_device.kernels.intake.Meter
Resampler phonokit_device.kernels.intake.Resampler
Blend phonokit_device.kernels.blend.Blend
Bands phonokit_device.kernels.spectrum.Bands
Features phonokit_device.kernels.spectrum.Features
Network phonokit_device.kernels.network.Network
Probability phonokit_device.kernels.detection.Probability
Mixer phonokit_device.kernels.mixer.Mixer
Peaks phonokit_device.kernels.detection.Peaks
Template phonokit_device.kernels.template.Template
Downmix phonokit_device.kernels.downmix.Downmix
Moments phonokit_device.kernels.signals.Moments
Window phonokit_device.kernels.signals.Window
Circular phonokit_device.kernels.signals.Circular
Transform phonokit_device.kernels.signals.Transform
PeakFinder phonokit_device.kernels.signals.PeakFinder
Fourier phonokit_device.kernels.fourier.Fourier
MeyerBank phonokit_device.kernels.scalogram.MeyerBank
HighPass phonokit_device.kernels.scalogram.HighPass
Packer phonokit_device.kernels.packing.Packer
Nlms phonokit_device.kernels.nlms.Nlms
Levels phonokit_device.kernels.levels.Levels
Cycles phonokit_device.kernels.linux.cycles.Cycles
CycleNetwork phonokit_device.kernels.linux.cycles.CycleNetwork
Blocks phonokit_device.kernels.linux.cancellers.Blocks
Toeplitz phonokit_device.kernels.linux.cancellers.Toeplitz
Subband phonokit_device.kernels.linux.cancellers.Subband
Clips phonokit_device.kernels.linux.spectrograms.Clips
BandPass phonokit_device.kernels.linux.spectrograms.BandPass
LogMel phonokit_device.kernels.linux.spectrograms.LogMel
GriffinLim phonokit_device.kernels.linux.spectrograms.GriffinLim
Overlap phonokit_device.kernels.linux.spectrograms.Overlap
ImageNetwork phonokit_device.kernels.linux.images.ImageNetwork
"""


class Kernels:
    """A `phonokit_core.protocols.Kernels`. It imports each kernel on first use, so a board holds only one method's."""

    BLOCK_TICKS = 1
    PIECE_SAMPLES = LONGEST_PIECE

    def __getattr__(self, name: str) -> "Any":
        at = _CLASSES.find("\n" + name + " ")
        if at < 0:
            raise AttributeError(name)
        return loading.load(_CLASSES[at + len(name) + 2 : _CLASSES.index("\n", at + 1)])
