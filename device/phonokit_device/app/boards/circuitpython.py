"""A CircuitPython board. It has no viper, so it sends its sound and the host computes.

It speaks on USB's data port, and never on the REPL's. Its drive belongs to the host, so it has no log.
"""
# mypy: disable-error-code="attr-defined"

import sys
import time
from binascii import hexlify

import microcontroller
import supervisor
import usb_cdc

from phonokit_device.app.boards import CRASHED, WiredPort
from phonokit_device.app.boards.small_heap import SmallHeapBoard
from phonokit_device.app.runtime import Runtime
from phonokit_device.clock import TICKS_MASK

_SHORTEST_SLEEP_MS = 10


class DataPort(WiredPort):
    def __init__(self) -> None:
        self.serial = usb_cdc.data
        if self.serial is None:
            raise RuntimeError("phonokit has no data port. Run phonokit flash, and then press the reset button.")
        self.serial.timeout, self.serial.write_timeout = 0, 1
        self.write = self.serial.write

    def readinto(self, buffer: memoryview, blocking: bool) -> int:
        return (self.serial.readinto(buffer) or 0) if self.serial.in_waiting else 0


class Board(SmallHeapBoard):
    COMPUTES = WRITES = False
    BLOCK_BYTES = 960
    RECENT_EVENTS = 1

    def __init__(self, home: str, slot: str, trial: bool, failure: str) -> None:
        self._data = DataPort()
        super().__init__([self._data], home, slot, trial, failure)
        self.reset = microcontroller.reset
        self._started_ns = time.monotonic_ns()
        self.keep_loaded()

    def describe(self) -> "dict[str, object]":
        return {
            "family": "circuitpython",
            "board": sys.implementation._machine,
            "interpreter": "CircuitPython " + ".".join(str(part) for part in sys.implementation.version[:3]),
            "kernels": "python",
            "network": "python",
            "uid": hexlify(microcontroller.cpu.uid).decode(),
            "patience_s": 120,
        }

    def ticks_us(self) -> int:
        return time.monotonic_ns() // 1000 & TICKS_MASK

    def now_ms(self) -> int:
        return (time.monotonic_ns() - self._started_ns) // 1_000_000

    def wait(self, ms: int) -> None:
        if ms < _SHORTEST_SLEEP_MS:  # Such a wait comes between two blocks of sound, when nothing is being recorded.
            return
        end_ms = self.now_ms() + ms
        while not self._data.serial.in_waiting and self.now_ms() < end_ms:
            time.sleep(0.001)


def main(home: str, slot: str, trial: bool, failure: str) -> "str | None":
    """There is no watchdog: the host's writes to the drive can stall the board, and a reset then would damage it."""
    supervisor.runtime.autoreload = False  # The host writes to the drive while this runs.
    try:
        board = Board(home, slot, trial, failure)
        while True:
            try:
                return Runtime(board).serve()
            except Exception as error:
                if board.trial:
                    raise
                board.restart = CRASHED % repr(error)[:120]
            board.unload()
            time.sleep(1)
    finally:
        supervisor.runtime.autoreload = True
