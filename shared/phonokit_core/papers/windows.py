"""Overlapping windows of sound, each z-scored when it closes."""

from phonokit_core.integers import div_round, square_root
from phonokit_core.papers import SD_BITS
from phonokit_core.papers.intake import fills_last_window
from phonokit_core.streaming import SILENT_SPAN, TICK_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Kernels, Parameters, Values, WindowBuffer

_LARGEST_GAIN = 16383  # Times a difference of 16 bits, it fits 31.


class Window:
    """`signal` is z-scored, and holds `count` samples and then zeros. It is valid until the next push."""

    def __init__(
        self, start_ms: int, moments: "list[tuple[int, ...]]", tick_samples: int, kernel: "WindowBuffer"
    ) -> None:
        self.start_ms, self.end_ms = start_ms, start_ms + len(moments) * TICK_MS
        count = self.count = len(moments) * tick_samples
        total, upper, lower = (sum(tick[index] for tick in moments) for index in range(3))
        lowest, highest = min(tick[3] for tick in moments), max(tick[4] for tick in moments)
        self.silent = highest - lowest <= SILENT_SPAN
        # This and the distance below are `count` times too large, which keeps them exact.
        deviation_q8 = max(1, square_root((count * ((upper << 15) + lower) - total * total) << 16))
        self.farthest_q8 = (max(highest * count - total, total - lowest * count) << 16) // deviation_q8
        gain_q20, shift = (count << (SD_BITS + 28)) // deviation_q8, 20
        while shift and gain_q20 >> (20 - shift) > _LARGEST_GAIN:
            shift -= 1
        self.signal = kernel.close(div_round(total, count), min(gain_q20 >> (20 - shift), _LARGEST_GAIN), shift)


class Windows:
    def __init__(self, spec: "Parameters", kernels: "Kernels") -> None:
        self._length = spec["length_ticks"]
        self._hop = spec["hop_ticks"]
        self._tick_samples = spec["tick_samples"]
        self._kernel = kernels.Window(spec)
        self._meter = kernels.Moments()
        self._moments: list[tuple[int, ...]] = []
        self.start_ms = 0  # Of the open window.

    def push(self, samples: "Values", measured: "Values") -> "Window | None":
        """One tick. The mean, the deviation and the extremes are those of `measured`."""
        self._kernel.push(samples)
        self._moments.append(tuple(self._meter.push(measured)))
        return self._close() if len(self._moments) == self._length else None

    def finish(self) -> "Window | None":
        is_first = not self.start_ms
        return self._close() if fills_last_window(len(self._moments), is_first, self._length, self._hop) else None

    def _close(self) -> Window:
        window = Window(self.start_ms, self._moments, self._tick_samples, self._kernel)
        self._moments = self._moments[self._hop :]
        self.start_ms += self._hop * TICK_MS
        return window
