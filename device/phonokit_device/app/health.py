"""Notices a microphone that has gone dead or stuck, and says when to restart it.

A working microphone has noise, even in silence. One that is unplugged, unpowered or latched up gives the same value
again and again, or nothing at all.
"""

from phonokit_core import log
from phonokit_device.microphones.base import SIGNED_32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_core.protocols import Buffer
    from phonokit_device.app.logbook import Logbook
    from phonokit_device.microphones.base import Microphone

_DEAD_MS = 2000
_START_MS = 3000  # A sensor gets this much longer to give its first sound.
_FIRST_RETRY_MS, _LAST_RETRY_MS = 5000, 300_000  # A restart also interrupts the channels that still work.
_LONGEST_STEP_MS = 500  # If the board was busy for longer than this, that is not the microphone's fault.
_PROBES = 16  # At each channel of a block.


class Health:
    """`problem` is set while a microphone is dead, and `restart_due` when the sensor should be made anew."""

    def __init__(
        self,
        now_ms: "Callable[[], int]",
        sensor: "Microphone",
        columns: "list[int]",
        sample: int,
        logbook: "Logbook | None",
    ) -> None:
        self._now_ms, self._logbook, self._frame_bytes = now_ms, logbook, sensor.frame_bytes
        # Each channel's lowest 16 bits. Below a 24-bit sample, the line floats.
        self._places = [4 * column + 1 if sensor.FORMAT == SIGNED_32 else 2 * column for column in columns]
        self._still_ms = [-_START_MS] * len(columns)
        self._then_ms, self._alive_sample = now_ms(), sample
        self._retry_ms = self._left_ms = self.failures = 0
        self.problem, self.restart_due = "", False

    def check(self, raw: "Buffer | None", sample: int) -> None:
        """After each read. `raw` is the block that ends at `sample`, if there was one."""
        now_ms, still_ms = self._now_ms(), self._still_ms
        step_ms, self._then_ms = min(now_ms - self._then_ms, _LONGEST_STEP_MS), now_ms
        for channel in range(len(still_ms)):
            alive = raw is not None and self._varies(raw, self._places[channel])
            still_ms[channel] = 0 if alive else still_ms[channel] + step_ms
        longest_ms = max(still_ms)
        if longest_ms >= _DEAD_MS:
            self._handle_dead(still_ms.index(longest_ms), step_ms, sample)
        elif not longest_ms or self.problem:
            self.mark(sample)
            self.problem, self._alive_sample = "", sample

    def mark(self, sample: int) -> None:
        """If a microphone is dead, log that up to here."""
        if self.problem and self._logbook:
            self._logbook.mark(self._alive_sample, sample - self._alive_sample, log.DEAD)
            self._logbook.flush(sample)
            self._alive_sample = sample

    def _varies(self, raw: "Buffer", first: int) -> bool:
        low, high = raw[first], raw[first + 1]
        for at in range(first, len(raw), (len(raw) // self._frame_bytes // _PROBES + 1) * self._frame_bytes):
            if raw[at] != low or raw[at + 1] != high:
                return True
        return False

    def _handle_dead(self, channel: int, step_ms: int, sample: int) -> None:
        if not self.problem:
            self.problem = f"The microphone of channel {channel + 1} is dead or stuck. Check its wiring and power."
            self.failures += 1
            self._retry_ms, self._left_ms = _FIRST_RETRY_MS, 0
        self._left_ms -= step_ms
        if self._left_ms <= 0:
            self.mark(sample)
            self.restart_due, self._left_ms = True, self._retry_ms
            self._retry_ms = min(2 * self._retry_ms, _LAST_RETRY_MS)
