"""What outlasts a run of listening: the count of samples, the clock, and the latest events."""

import os

from phonokit_core import events

_EVENT_BYTES = 32  # A length, the run, and an event of up to eight channels.


class History:
    """It keeps the last `capacity` events, for a host that comes back after a broken connection."""

    def __init__(self, first_sample: int, capacity: int, restart: str) -> None:
        self.boot = int.from_bytes(os.urandom(4), "little")
        self.boot_unix_ms: int | None = None
        self.undated: tuple[int, ...] = ()  # For `dating.date`: the end of the last run, if that came before any clock.
        self.unlogged_restart = restart  # The reason for a restart, until a run has put it in the log.
        self.sample = first_sample
        self.block = self.count = 0  # The blocks of sound, and the events, since the boot.
        self.latest_rate = -1  # That event's number.
        self.capacity = capacity
        self._ring = memoryview(bytearray(_EVENT_BYTES * capacity))

    def add(self, run: int, event: "events.Event") -> None:
        data = run.to_bytes(4, "little") + events.encode(event)
        at = self.count % self.capacity * _EVENT_BYTES
        self._ring[at] = len(data)
        self._ring[at + 1 : at + 1 + len(data)] = data
        if isinstance(event, events.Rate):
            self.latest_rate = self.count
        self.count += 1

    def recent(self, number: int) -> bytes:
        """The run's id, and then the encoded event."""
        at = number % self.capacity * _EVENT_BYTES
        return bytes(self._ring[at + 1 : at + 1 + self._ring[at]])
