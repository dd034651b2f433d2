"""What every method shares: the ticks by which it advances, lost samples, and the tracing of its stages."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import ClassVar

    from phonokit_core.protocols import Buffer, Events, Kernels, Plan, Tracer, Values

TICK_MS = 200  # The step by which a method advances: a whole number of samples at every sensor rate.
TICKS_PER_S = 1000 // TICK_MS
SHORTEST_MS = 5_000  # Less sound than this gets no rate.
SILENT_SPAN = 4  # int16 steps, peak to peak
NO_VALUES: "Values" = []  # A kernel's output until its tick is complete. One shared list spares a board garbage.


class Gaps:
    """Where samples were lost. No interval may span such a place."""

    def __init__(self) -> None:
        self._gaps: list[tuple[int, int]] = []

    def mark(self, start_ms: int, end_ms: int) -> None:
        self._gaps.append((start_ms, end_ms))

    def forget(self, before_ms: int) -> None:
        self._gaps = [gap for gap in self._gaps if gap[1] >= before_ms]

    def between(self, first_ms: int, second_ms: int) -> bool:
        for start_ms, end_ms in self._gaps:  # noqa: SIM110 (a generator would cost a board an allocation)
            if end_ms >= first_ms and start_ms <= second_ms:
                return True
        return False


class Stream:
    """Cuts blocks into the pieces that the kernels take. A subclass is a `phonokit_core.protocols.Method`.

    Kernels may take many ticks at once. A method takes every decision tick by tick, which is why its events do not
    depend on the size of the blocks.
    """

    KERNELS: "ClassVar[tuple[str, ...]]"
    STAGES: "ClassVar[tuple[tuple[str, int], ...]]"

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None") -> None:
        self._trace = trace
        self.rate_hz = plan["rate_hz"]
        self._channels = plan["channels"]
        self._tick_samples = self.rate_hz // TICKS_PER_S
        self._block_samples = self._tick_samples * kernels.BLOCK_TICKS
        self._piece_samples = kernels.PIECE_SAMPLES
        self._gaps = Gaps()
        self.frame_bytes = 2 * self._channels
        self.tick_bytes = self.frame_bytes * self._tick_samples
        self._last = bytearray(self.frame_bytes)
        self._holding = False
        self._ticks = 0
        self._filled = 0  # Samples in the unfinished tick.

    def push(self, samples: "Buffer") -> "Events":
        events: Events = []
        at, count = 0, len(samples) // self.frame_bytes
        while at < count:
            size = min(count - at, self._piece_samples, self._block_samples - self._filled)
            self._take(samples, at, size)
            at += size
            size += self._filled
            self._filled = size % self._tick_samples
            if size >= self._tick_samples:
                self._decide(size // self._tick_samples, events)
                self._ticks += size // self._tick_samples
        if count:
            at = self.frame_bytes * (count - 1)
            for byte in range(self.frame_bytes):
                self._last[byte] = samples[at + byte]
        return events

    def skip(self, count: int) -> "Events":
        start_ms = self._now_ms()
        self.mark_gap(start_ms, start_ms + count // self.rate_hz * 1000 + self._to_ms(count % self.rate_hz))
        return self._hold(count)

    def finish(self) -> "Events":
        raise NotImplementedError

    def report_early(self) -> bool:
        return False

    def mark_gap(self, start_ms: int, end_ms: int) -> None:
        """Sound was lost here. A method that feeds other methods passes this on to them."""
        self._gaps.mark(start_ms, end_ms)

    def _take(self, samples: "Buffer", at: int, size: int) -> None:
        """Give the kernels `size` samples of each channel."""
        raise NotImplementedError

    def _decide(self, ticks: int, events: "Events") -> None:
        """Process the `ticks` that the last piece completed. `self._ticks` does not count them yet."""
        raise NotImplementedError

    def _traced(self, stage: int, values: "Values", channel: int = 0) -> "Values":
        """Shows a stage's output to the tracer, if there is one, and returns it."""
        if self._trace:
            self._trace(stage, channel, values)
        return values

    def _now_ms(self) -> int:
        return self._ticks * TICK_MS + self._to_ms(self._filled)

    def _to_ms(self, samples: int) -> int:
        return samples * 1000 // self.rate_hz

    def _hold(self, count: int) -> "Events":
        """Repeat the last sample: unlike zeros, that makes no click on top of an offset."""
        events: Events = []
        size = min(count, max(64, self._piece_samples // 16))
        filler = memoryview(bytes(self._last) * size)
        self._holding = True
        while count > 0:
            events += self.push(filler[: min(size, count) * self.frame_bytes])
            count -= size
        self._holding = False
        return events
