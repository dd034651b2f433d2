"""The FFT, the Hilbert envelope and its spectrum, with their loops."""

import sys

from phonokit_device.kernels.buffers import fill, int32s, zeros32
from phonokit_device.kernels.filters import unsigned
from phonokit_device.kernels.signals import gather

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Part, Values

_SPECTRUM_STEP = const(8)  # As in phonokit_core.papers.


class Fourier:
    def __init__(self, spec: "Part") -> None:
        self._size = 2 * (len(spec["cosines"]) - 1)
        self._cosines = unsigned(spec["cosines"].data)
        self._real, self._imaginary = zeros32(self._size), zeros32(self._size)

    def envelope(self, signal: "Values") -> "Values":
        real, imaginary, size = self._real, self._imaginary, self._size
        gather(signal, real, int32s(0, 1, size, size))
        self._forward()
        keep_one_side(real, imaginary, size)
        self._transform(imaginary, real, 1)
        magnitudes(real, imaginary, signal, int32s(size, 0))
        return signal

    def spectrum(self, envelope: "Values", bins: int) -> "Values":
        """The result takes the envelope's place."""
        fill(self._real, self._size, 0)
        centred_sums(envelope, self._real, len(envelope) // _SPECTRUM_STEP)
        self._forward()
        magnitudes(self._real, self._imaginary, envelope, int32s(bins, 8))
        return envelope[:bins]

    def _forward(self) -> None:
        fill(self._imaginary, self._size, 0)
        self._transform(self._real, self._imaginary, 0)

    def _transform(self, real: "Values", imaginary: "Values", halve: int) -> None:
        reverse_bits(real, self._size)
        reverse_bits(imaginary, self._size)
        butterflies(real, imaginary, self._cosines, int32s(self._size, halve))


@micropython.viper
def reverse_bits(x: ptr32, size: int):
    other = 0
    i = 0
    while i < size:
        if i < other:
            value = x[i]
            x[i] = x[other]
            x[other] = value
        bit = size >> 1
        while other & bit:
            other ^= bit
            bit >>= 1
        other |= bit
        i += 1


@micropython.viper
def butterflies(real: ptr32, imaginary: ptr32, cosines: ptr16, p: ptr32):
    """p: size, and 1 to halve each stage. Upper bits and the lower 14 are multiplied apart, to fit 32 bits."""
    size = p[0]
    halve = p[1]
    span = 1
    while span < size:
        k = 0
        while k < span:
            turn = k * (size // (2 * span))
            cos = cosines[turn] - 32768
            turn -= size >> 2
            sin = cosines[turn if turn > 0 else 0 - turn] - 32768
            i = k
            while i < size:
                re_high = real[i + span] >> 14
                re_low = real[i + span] & 16383
                im_high = imaginary[i + span] >> 14
                im_low = imaginary[i + span] & 16383
                re = re_high * cos + ((re_low * cos + 8192) >> 14) + im_high * sin + ((im_low * sin + 8192) >> 14)
                im = im_high * cos + ((im_low * cos + 8192) >> 14) - re_high * sin - ((re_low * sin + 8192) >> 14)
                real[i + span] = (real[i] - re + halve) >> halve
                real[i] = (real[i] + re + halve) >> halve
                imaginary[i + span] = (imaginary[i] - im + halve) >> halve
                imaginary[i] = (imaginary[i] + im + halve) >> halve
                i += 2 * span
            k += 1
        span <<= 1


@micropython.viper
def keep_one_side(real: ptr32, imaginary: ptr32, size: int):
    i = 1
    while 2 * i < size:
        real[i] = 2 * real[i]
        imaginary[i] = 2 * imaginary[i]
        real[size - i] = imaginary[size - i] = 0
        i += 1


@micropython.viper
def centred_sums(x: ptr16, out: ptr32, count: int):
    total = 0
    i = 0
    while i < count * _SPECTRUM_STEP:
        value = ((x[i] + 32768) & 65535) - 32768
        out[i // _SPECTRUM_STEP] = out[i // _SPECTRUM_STEP] + value
        total += value
        i += 1
    total //= count
    i = 0
    while i < count:
        out[i] = out[i] - total
        i += 1


@micropython.viper
def magnitudes(real: ptr32, imaginary: ptr32, out: ptr16, p: ptr32):
    """p: count, shift. The root is built bit by bit, and has 15 of them, so it saturates by itself."""
    i = 0
    while i < p[0]:
        re = real[i] >> p[1]
        im = imaginary[i] >> p[1]
        re = re if re > -32767 and re < 32767 else 32767
        im = im if im > -32767 and im < 32767 else 32767
        square = re * re + im * im
        root = 0
        bit = 16384
        while bit:
            if (root + bit) * (root + bit) <= square:
                root += bit
            bit >>= 1
        out[i] = root
        i += 1
