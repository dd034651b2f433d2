"""A serial port, opened and closed so that the board behind it keeps running."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import serial

from phonokit.link.ports import READ_TIMEOUT_S, DeviceError, Disconnected, Port
from phonokit.link.ports.counters import CounterFile
from phonokit.link.ports.repl import Repl, open_repl
from phonokit.link.ports.usb import is_listed, release, usb_port

_BAUD = 115_200
_BITS_PER_BYTE = 10  # With the start and the stop bit.
_WRITE_TIMEOUT_S = 30
_EMULATOR_START_S = 120  # On a busy computer.
_IN_USE = "is in use. Close the other program."
_PROBLEMS = {
    errno.ENOENT: "does not exist. Plug the board in, or use sim:linux or sim:cortex-m4.",
    errno.EACCES: "may not be opened by you. Join the group that owns it (often dialout), and log in again.",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}
WINDOWS = os.name == "nt"


class SerialPort(Port):
    """An ESP32's adapter resets it whenever RTS is on while DTR is off. Every change here keeps clear of that."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.serial: Any = None
        self.counters = CounterFile(path)
        if self.counters.path.exists():
            self.start_s = _EMULATOR_START_S
        self._usb = usb_port(path)
        if self._usb and self._usb.is_uart:
            self.bytes_per_s = _BAUD // _BITS_PER_BYTE
        try:
            self.open()
        except Disconnected as error:
            raise DeviceError(str(error)) from error

    def open(self) -> None:
        if self._usb:
            if not (path := self._usb.path()):
                raise Disconnected(
                    f"The board that was at {self.path} is gone. Plug it into the same USB socket again."
                )
            self.path = path
        port = serial.Serial(None, _BAUD, timeout=READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        try:
            port.port = self.path
            port.dtr = port.rts = not WINDOWS  # Elsewhere, the system turns both on at once.
            port.open()
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", 0)
            if WINDOWS:  # There, pyserial gives no error code.
                code = errno.EBUSY if is_listed(self.path) else errno.ENOENT
            problem = _PROBLEMS.get(code, "is not a serial port. Give a port, or sim:linux.")
            raise Disconnected(f"{self.path} {problem}") from error
        self.serial = port
        with suppress(OSError):  # Not every port has these lines.
            port.dtr = True
            port.rts = True

    def close(self) -> None:
        if self.serial is not None and self.serial.is_open:
            release(self.serial)

    def read(self) -> bytes:
        if not self.serial.is_open:
            raise OSError("closed")
        data = self.serial.read(1)
        return bytes(data + self.serial.read(self.serial.in_waiting))

    def write(self, data: bytes) -> None:
        self.serial.write(data)

    def now(self) -> float:
        return self.counters.now()

    @contextmanager
    def repl(self) -> Iterator[Repl]:
        """Lend the port to mpremote, with whatever was running stopped."""
        self.close()
        try:
            with open_repl(self.path) as repl:
                yield repl
        finally:
            self.open()

    def start_runtime(self) -> bool:
        with self.repl() as repl:
            if repl.read_file("/phonokit_boot.py") is None:
                raise DeviceError(f"{self.path} has MicroPython, but not the runtime. Install it: phonokit flash")
            repl.start_runtime()
        return True
