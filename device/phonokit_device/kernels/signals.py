"""Kernels on a whole window. There is only one copy of it, in int16, and every step works in place.

Viper loads halfwords without their sign and Python with it, so each load of a signal restores the sign.
"""

import sys

from phonokit_device.kernels.buffers import int32s, zeros32
from phonokit_device.kernels.filters import correlate, filter_taps
from phonokit_device.kernels.long_buffers import zeros16

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values

_CHUNK = 128


class Moments:
    def __init__(self) -> None:
        self._out = zeros32(5)

    def push(self, samples: "Values") -> "Values":
        sum_moments(samples, len(samples), self._out)
        return self._out


class Window:
    def __init__(self, spec: "Parameters") -> None:
        self._signal = zeros16(spec["size"])
        self._hop = spec["hop_ticks"] * spec["tick_samples"]
        self._overlap = zeros16(spec["length_ticks"] * spec["tick_samples"] - self._hop)
        self._filled = 0
        self._closed = False

    def push(self, samples: "Values") -> None:
        self._reopen()
        scatter(samples, self._signal, int32s(self._filled, 1, len(samples), 0))
        self._filled += len(samples)

    def close(self, mean: int, gain: int, shift: int) -> "Values":
        self._reopen()
        count, self._filled, self._closed = self._filled, max(0, self._filled - self._hop), True
        self._overlap[: self._filled] = self._signal[count - self._filled : count]
        standardise(self._signal, int32s(count, len(self._signal), mean, gain, shift))
        return self._signal

    def _reopen(self) -> None:
        if self._closed:
            self._signal[: self._filled] = self._overlap[: self._filled]
        self._closed = False


class Circular:
    """Works in chunks, each at least as long as the filter.

    A chunk is stored only once the next has read its end; and the first only at the last, whose taps wrap onto it.
    """

    def __init__(self, spec: "Part") -> None:
        self._rows = spec["rows"]
        self._before = spec["before"]
        self._length = len(spec["taps"]) // self._rows
        self._taps = filter_taps(spec)
        self._chunk = max(_CHUNK, self._length)
        self._around = zeros32(self._chunk + self._length)
        self._first, self._sums = zeros32(self._chunk), zeros32(self._chunk)

    def apply(self, signal: "Values", stride: int) -> "Values":
        chunk, rows, count = self._chunk, self._rows, len(signal) // stride

        def store(sums: "Values", start: int) -> None:
            scatter(sums, signal, int32s(start * stride, stride, min(chunk, count - start), 14))

        for start in range(0, count, chunk):
            size, first = min(chunk, count - start), (start - self._before) % count * stride
            gather(signal, self._around, int32s(first, stride, len(signal), size + self._length))
            if start > chunk:
                store(self._sums, start - chunk)
            windows = int32s(0, 0, 0, size, self._length, 0, 1, rows, rows)
            correlate(self._around, self._taps, self._sums if start else self._first, windows)
        if count > chunk:
            store(self._sums, (count - 1) // chunk * chunk)
        store(self._first, 0)
        return signal


class Transform:
    def __init__(self, spec: "Part") -> None:
        self._levels = spec["levels"]
        self._analysis, self._synthesis = Circular(spec["analysis"]), Circular(spec["synthesis"])
        self._sums = zeros32(4)

    def forward(self, signal: "Values") -> "Values":
        for level in range(self._levels):
            self._analysis.apply(signal, 1 << level)
        return signal

    def inverse(self, signal: "Values") -> "Values":
        for level in range(self._levels - 1, -1, -1):
            self._synthesis.apply(signal, 1 << level)
        return signal

    def spread(self, signal: "Values", level: int) -> "Values":
        sums, count, p = self._sums, len(signal) >> level, _details(signal, level, 0)
        sum_distances(signal, sums, p)
        p[3] = (2 * sums[0] + count) // (2 * count)
        sum_distances(signal, sums, p)
        sums[0] = p[3]
        return sums

    def shrink(self, signal: "Values", level: int, threshold: int) -> None:
        apply_threshold(signal, _details(signal, level, -threshold, threshold, 1))

    def remove(self, signal: "Values", level: int, mean: int, limit: int) -> None:
        apply_threshold(signal, _details(signal, level, mean - limit, mean + limit, 0))


def _details(signal: "Values", level: int, *more: int) -> "Values":
    return int32s(1 << level >> 1, 1 << level, len(signal), *more)


class PeakFinder:
    def __init__(self) -> None:
        self._sums = zeros32(4)

    def total(self, signal: "Values") -> int:
        sum_distances(signal, self._sums, int32s(0, 1, len(signal), 0))
        return self._sums[0]

    def find(self, signal: "Values", height: int, distance: int) -> "list[int]":
        keep_peaks(signal, len(signal), height)
        found: list[int] = []
        while True:
            place = take_tallest(signal, len(signal), distance)
            if place < 0:
                return sorted(found)
            found.append(place)


@micropython.viper
def sum_moments(x: ptr32, count: int, out: ptr32):
    out[0] = out[1] = out[2] = 0
    out[3] = out[4] = x[0]
    i = 0
    while i < count:
        value = x[i]
        out[0] = out[0] + value
        out[1] = out[1] + ((value * value) >> 15)
        out[2] = out[2] + ((value * value) & 32767)
        if value < out[3]:
            out[3] = value
        if value > out[4]:
            out[4] = value
        i += 1


@micropython.viper
def gather(x: ptr16, out: ptr32, p: ptr32):
    """p: first place, stride, the signal's length (at which places wrap), count."""
    at = p[0]
    i = 0
    while i < p[3]:
        out[i] = ((x[at] + 32768) & 65535) - 32768
        at += p[1]
        if at >= p[2]:
            at -= p[2]
        i += 1


@micropython.viper
def scatter(x: ptr32, out: ptr16, p: ptr32):
    """Shift right, rounding half up, and saturate. p: first place, stride, count, shift."""
    at = p[0]
    half = (1 << p[3]) >> 1
    i = 0
    while i < p[2]:
        value = (x[i] + half) >> p[3]
        out[at] = 32767 if value > 32767 else -32768 if value < -32768 else value
        at += p[1]
        i += 1


@micropython.viper
def standardise(x: ptr16, p: ptr32):
    """p: count, length, mean, gain, shift."""
    half = (1 << p[4]) >> 1
    i = 0
    while i < p[1]:
        value = ((((x[i] + 32768) & 65535) - 32768 - p[2]) * p[3] + half) >> p[4] if i < p[0] else 0
        x[i] = 32767 if value > 32767 else -32768 if value < -32768 else value
        i += 1


@micropython.viper
def sum_distances(x: ptr16, out: ptr32, p: ptr32):
    """out: the sum, the sum of the distances from a centre, and their squares' sums. p: first, stride, end, centre."""
    out[0] = out[1] = out[2] = out[3] = 0
    i = p[0]
    while i < p[2]:
        value = ((x[i] + 32768) & 65535) - 32768
        out[0] = out[0] + value
        value = value - p[3] if value > p[3] else p[3] - value
        if value > 32767:
            value = 32767
        out[1] = out[1] + value
        out[2] = out[2] + ((value * value) >> 15)
        out[3] = out[3] + ((value * value) & 32767)
        i += p[1]


@micropython.viper
def apply_threshold(x: ptr16, p: ptr32):
    """p: first, stride, end, low, high, soft. Soft keeps what exceeds the range; hard, what lies within it."""
    i = p[0]
    while i < p[2]:
        value = ((x[i] + 32768) & 65535) - 32768
        excess = value - p[4] if value > p[4] else value - p[3] if value < p[3] else 0
        x[i] = excess if p[5] else 0 if excess else value
        i += p[1]


@micropython.viper
def keep_peaks(x: ptr16, count: int, height: int):
    """Leave each peak that is tall enough, and make all else -1."""
    previous = 32768
    top = -1
    i = 0
    while i < count:
        value = ((x[i] + 32768) & 65535) - 32768
        x[i] = -1
        if value > previous:
            top = i
        elif value < previous:
            if top >= 0 and previous >= height:
                x[(top + i - 1) >> 1] = previous
            top = -1
        previous = value
        i += 1


@micropython.viper
def take_tallest(x: ptr16, count: int, distance: int) -> int:
    """After `keep_peaks`: the tallest one's place, or -1. It is removed, with all nearer than `distance`."""
    tallest = -1
    place = -1
    i = 0
    while i < count:
        value = (x[i] + 1) & 65535
        if value > tallest + 1:
            tallest = value - 1
            place = i
        i += 1
    i = place - distance + 1 if place >= distance else 0
    while place >= 0 and i < count and i < place + distance:
        x[i] = -1
        i += 1
    return place
