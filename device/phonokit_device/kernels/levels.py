"""The classifiers' ring of band levels and its histograms, with their loops."""

import sys

from phonokit_core.classifiers import PERCENTILES, THUMP_BANDS
from phonokit_device.kernels.buffers import int32s, zeros32
from phonokit_device.kernels.long_buffers import zeros16

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import const, micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Values

# As in phonokit_core.classifiers.
_BANDS = const(10)
_BIN_BITS = const(5)
_BINS = const(208)
_FRAMES = const(700)  # Its KEPT_MS, which is whole ticks.
_HALF_BIN = const(1 << _BIN_BITS - 1)


class Levels:
    def __init__(self) -> None:
        self._ring = bytearray(_FRAMES * _BANDS)
        self._bins = zeros16(_BANDS * _BINS)
        self._span = zeros32(_BANDS + 1)
        self._found = zeros32(_BANDS * len(PERCENTILES))
        self._at = self._counted = 0

    def push(self, levels: "Values") -> None:
        keep(levels, self._ring, self._at, len(levels))
        self._at = (self._at + len(levels)) % len(self._ring)

    def span(self, first: int, stop: int) -> "Values":
        summarise(self._ring, self._span, int32s(first % _FRAMES, stop - first, *THUMP_BANDS))
        return self._span

    def count(self, first: int, stop: int) -> None:
        tally(self._ring, self._bins, first % _FRAMES, stop - first)
        self._counted += stop - first

    def percentiles(self) -> "Values":
        for index, percent in enumerate(PERCENTILES):
            rank(self._bins, self._found, index * _BANDS, self._counted * percent // 100)
        clear(self._bins)
        self._counted = 0
        return self._found


@micropython.viper
def keep(levels: ptr32, ring: ptr8, at: int, count: int):
    i = 0
    while i < count:
        ring[at + i] = (levels[i] + _HALF_BIN) >> _BIN_BITS
        i += 1


@micropython.viper
def summarise(ring: ptr8, out: ptr32, p: ptr32):
    """p: first frame, frames, the thump's first band and the one after its last."""
    band = 0
    while band <= _BANDS:
        out[band] = 0
        band += 1
    frame = 0
    while frame < p[1]:
        at = (p[0] + frame) % _FRAMES * _BANDS
        thump = 0
        band = 0
        while band < _BANDS:
            out[band] = out[band] + ring[at + band]
            if band >= p[2] and band < p[3]:
                thump += ring[at + band]
            band += 1
        if thump > out[_BANDS]:
            out[_BANDS] = thump
        frame += 1
    out[_BANDS] = (2 * out[_BANDS] // (p[3] - p[2]) + 1) >> 1
    band = 0
    while band < _BANDS:
        out[band] = (2 * out[band] // p[1] + 1) >> 1
        band += 1


@micropython.viper
def tally(ring: ptr8, bins: ptr16, first: int, frames: int):
    frame = 0
    while frame < frames:
        at = (first + frame) % _FRAMES * _BANDS
        band = 0
        while band < _BANDS:
            slot = band * _BINS + ring[at + band]
            bins[slot] = bins[slot] + 1
            band += 1
        frame += 1


@micropython.viper
def rank(bins: ptr16, out: ptr32, at: int, below: int):
    band = 0
    while band < _BANDS:
        slot = 0
        total = int(bins[band * _BINS])
        while total <= below and slot < _BINS - 1:
            slot += 1
            total += bins[band * _BINS + slot]
        out[at + band] = slot
        band += 1


@micropython.viper
def clear(bins: ptr16):
    i = 0
    while i < _BANDS * _BINS:
        bins[i] = 0
        i += 1
