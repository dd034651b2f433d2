"""A small file that marks a port as an emulator's. One that is slower than real time keeps its counters there.

The host times such a board's answers by the board's own clock, so every command works with it as with real hardware.
"""

import os
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_state_path

from phonokit.link.ports import DeviceError


class Counters(NamedTuple):
    """All are totals since the emulator started. `cycles` leaves out the time for which the core slept."""

    lag_s: float = 0  # How far the board's clock has fallen behind the computer's.
    seconds: float = 0
    cycles: float = 0
    instructions: float = 0
    erases: float = 0


_LAYOUT = struct.Struct(f"={len(Counters._fields)}d")


class CounterFile:
    """A real board has none, and reads as zeros. One that a killed emulator left does no harm: its lag is constant."""

    def __init__(self, port: str) -> None:
        self.path = user_state_path("phonokit") / "emulators" / f"{Path(os.path.realpath(port)).name}.counters"

    @contextmanager
    def created(self) -> Iterator[Path]:
        """For the emulator to write to."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.write_bytes(_LAYOUT.pack(*Counters()))
        except OSError as error:
            raise DeviceError(f"{self.path} cannot be written. Set XDG_STATE_HOME to a folder of yours.") from error
        try:
            yield self.path
        finally:
            self.path.unlink(missing_ok=True)

    def read(self) -> Counters:
        try:
            return Counters(*_LAYOUT.unpack(self.path.read_bytes()))
        except (OSError, ValueError, struct.error):
            return Counters()

    def now(self) -> float:
        """Like `time.monotonic`, at the board's pace."""
        return time.monotonic() - self.read().lag_s
