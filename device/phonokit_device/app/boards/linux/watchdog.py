"""Ends a Linux runtime that hangs, so that its service starts it again; and tells the next one why the last ended."""

import faulthandler
import time
from pathlib import Path
from typing import TextIO

from phonokit_device.app.boards import CRASHED, HUNG, RESTART_FILE

_FILES = (RESTART_FILE, "/hung")
TIMEOUT_S = 300  # On a small Raspberry Pi, numba can take minutes to compile the kernels.


class Watchdog:
    """It is Python's own fault handler, whose thread needs no help from the interpreter."""

    def __init__(self, home: str) -> None:
        self._crashes, self._hangs = (Path(home + name).open("a+", errors="replace") for name in _FILES)  # noqa: SIM115
        crash, hang = _take_first_line(self._crashes), _take_first_line(self._hangs)
        self.reason = HUNG if hang else crash and CRASHED % crash[:120]
        self._fed_s = -float(TIMEOUT_S)
        faulthandler.enable(self._crashes)

    def feed(self) -> None:
        if time.monotonic() - self._fed_s > TIMEOUT_S / 30:  # Each call starts a thread.
            self._fed_s = time.monotonic()
            faulthandler.dump_traceback_later(TIMEOUT_S, exit=True, file=self._hangs)

    def note(self, error: Exception) -> None:
        print(repr(error), file=self._crashes, flush=True)

    def release(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        faulthandler.disable()
        self._crashes.close()
        self._hangs.close()


def _take_first_line(file: TextIO) -> str:
    file.seek(0)
    line = file.readline().strip()
    file.truncate(0)
    return line
