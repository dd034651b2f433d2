"""Ends a Linux runtime that hangs, so that its service starts it again; and tells the next one why the last ended."""

import faulthandler
import time
from pathlib import Path

from phonokit_device.app.boards import CRASHED, HUNG, RESTART_FILE

TIMEOUT_S = 300  # On a small Raspberry Pi, numba can take minutes to compile the kernels.


class Watchdog:
    """It is Python's own fault handler, whose thread needs no help from the interpreter."""

    def __init__(self, home: str) -> None:
        self._file = Path(home + RESTART_FILE).open("a+", errors="replace")  # noqa: SIM115
        self._file.seek(0)
        first_line = self._file.readline().strip()
        self._file.truncate(0)
        self.reason = HUNG if first_line.startswith("Timeout") else first_line and CRASHED % first_line[:120]
        self._fed_s = -float(TIMEOUT_S)
        faulthandler.enable(self._file)

    def feed(self) -> None:
        if time.monotonic() - self._fed_s > TIMEOUT_S / 30:  # Each call starts a thread.
            self._fed_s = time.monotonic()
            faulthandler.dump_traceback_later(TIMEOUT_S, exit=True, file=self._file)

    def note(self, error: Exception) -> None:
        print(repr(error), file=self._file, flush=True)

    def release(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        faulthandler.disable()
        self._file.close()
