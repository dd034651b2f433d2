"""Kernels on a whole window. There is only one copy of it, in int16, and every step works in place."""

from phonokit_device.kernels import signal_loops
from phonokit_device.kernels.buffers import int32s, zeros32
from phonokit_device.kernels.filters import correlate, filter_taps
from phonokit_device.kernels.long_buffers import zeros16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec

_CHUNK = 128


class Moments:
    def __init__(self) -> None:
        self._out = zeros32(5)

    def push(self, samples: "Any") -> "Any":
        signal_loops.moments(samples, len(samples), self._out)
        return self._out


class Window:
    def __init__(self, spec: "Spec") -> None:
        self._signal = zeros16(spec["size"])
        self._hop: int = spec["hop_ticks"] * spec["tick_samples"]
        self._overlap = zeros16(spec["length_ticks"] * spec["tick_samples"] - self._hop)
        self._filled = 0
        self._closed = False

    def push(self, samples: "Any") -> None:
        self._reopen()
        signal_loops.scatter(samples, self._signal, int32s(self._filled, 1, len(samples), 0))
        self._filled += len(samples)

    def close(self, mean: int, gain: int, shift: int) -> "Any":
        self._reopen()
        count, self._filled, self._closed = self._filled, max(0, self._filled - self._hop), True
        self._overlap[: self._filled] = self._signal[count - self._filled : count]
        signal_loops.standardise(self._signal, int32s(count, len(self._signal), mean, gain, shift))
        return self._signal

    def _reopen(self) -> None:
        if self._closed:
            self._signal[: self._filled] = self._overlap[: self._filled]
        self._closed = False


class Circular:
    """Works in chunks, each at least as long as the filter.

    A chunk is stored only once the next has read its end; and the first only at the last, whose taps wrap onto it.
    """

    def __init__(self, spec: "Spec") -> None:
        self._rows: int = spec["rows"]
        self._before: int = spec["before"]
        self._length = len(spec["taps"]) // self._rows
        self._taps = filter_taps(spec)
        self._chunk = max(_CHUNK, self._length)
        self._around, self._first, self._sums = (
            zeros32(self._chunk + self._length),
            zeros32(self._chunk),
            zeros32(self._chunk),
        )

    def apply(self, signal: "Any", stride: int) -> "Any":
        chunk, rows, count = self._chunk, self._rows, len(signal) // stride

        def store(sums: "Any", start: int) -> None:
            signal_loops.scatter(sums, signal, int32s(start * stride, stride, min(chunk, count - start), 14))

        for start in range(0, count, chunk):
            size, first = min(chunk, count - start), (start - self._before) % count * stride
            signal_loops.gather(signal, self._around, int32s(first, stride, len(signal), size + self._length))
            if start > chunk:
                store(self._sums, start - chunk)
            windows = int32s(0, 0, 0, size, self._length, 0, 1, rows, rows)
            correlate(self._around, self._taps, self._sums if start else self._first, windows)
        if count > chunk:
            store(self._sums, (count - 1) // chunk * chunk)
        store(self._first, 0)
        return signal


class Transform:
    def __init__(self, spec: "Spec") -> None:
        self._levels: int = spec["levels"]
        self._analysis, self._synthesis = Circular(spec["analysis"]), Circular(spec["synthesis"])
        self._sums = zeros32(4)

    def forward(self, signal: "Any") -> "Any":
        for level in range(self._levels):
            self._analysis.apply(signal, 1 << level)
        return signal

    def inverse(self, signal: "Any") -> "Any":
        for level in range(self._levels - 1, -1, -1):
            self._synthesis.apply(signal, 1 << level)
        return signal

    def spread(self, signal: "Any", level: int) -> "Any":
        sums, count, p = self._sums, len(signal) >> level, _details(signal, level, 0)
        signal_loops.spread(signal, sums, p)
        p[3] = (2 * sums[0] + count) // (2 * count)
        signal_loops.spread(signal, sums, p)
        sums[0] = p[3]
        return sums

    def shrink(self, signal: "Any", level: int, threshold: int) -> None:
        signal_loops.threshold(signal, _details(signal, level, -threshold, threshold, 1))

    def remove(self, signal: "Any", level: int, mean: int, limit: int) -> None:
        signal_loops.threshold(signal, _details(signal, level, mean - limit, mean + limit, 0))


def _details(signal: "Any", level: int, *more: int) -> "Any":
    return int32s(1 << level >> 1, 1 << level, len(signal), *more)


class PeakFinder:
    def __init__(self) -> None:
        self._sums = zeros32(4)

    def total(self, signal: "Any") -> int:
        signal_loops.spread(signal, self._sums, int32s(0, 1, len(signal), 0))
        return self._sums[0]

    def find(self, signal: "Any", height: int, distance: int) -> "list[int]":
        signal_loops.keep_peaks(signal, len(signal), height)
        found: list[int] = []
        while True:
            place = signal_loops.take_tallest(signal, len(signal), distance)
            if place < 0:
                return sorted(found)
            found.append(place)
