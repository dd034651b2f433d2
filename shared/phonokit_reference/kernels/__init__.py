"""The reference kernel set, a `phonokit_core.protocols.Kernels`: exact integer arithmetic, vectorised with NumPy.

Each kernel's docstring here is its definition. `phonokit_device.kernels` implements the same set a second time.
Products are summed in float64, which is exact below 2^53 and lets BLAS do the work.
"""

from phonokit_reference.kernels.blend import Blend
from phonokit_reference.kernels.cancellers import Blocks, Nlms, Packer, Subband, Toeplitz
from phonokit_reference.kernels.classifiers import CycleNetwork, Cycles, Levels
from phonokit_reference.kernels.detection import Mixer, Peaks, Probability
from phonokit_reference.kernels.fourier import Fourier
from phonokit_reference.kernels.images import ImageNetwork
from phonokit_reference.kernels.intake import Downmix, Meter, Resampler, Splitter, Ticks
from phonokit_reference.kernels.network import Network
from phonokit_reference.kernels.scalogram import HighPass, MeyerBank
from phonokit_reference.kernels.signals import Circular, Moments, PeakFinder, Transform, Window
from phonokit_reference.kernels.spectrograms import BandPass, Clips, GriffinLim, LogMel, Overlap
from phonokit_reference.kernels.spectrum import Bands, Features
from phonokit_reference.kernels.template import Template

BLOCK_TICKS = 600
PIECE_SAMPLES = 1 << 20
