"""The wires of a Linux board. None of them ever holds up the sensor for long."""

import contextlib
import os
import select
import socket
import time
import tty
from pathlib import Path

from phonokit_device.app.boards import WiredPort

_WRITE_TIMEOUT_S = 0.2
_REOPEN_S = 1


class Descriptors(WiredPort):
    """A pair of descriptors that someone else opened."""

    window = 4

    def __init__(self, source: int = -1, sink: int = -1) -> None:
        self.ended = False
        self._attach(source, sink)

    def descriptors(self) -> list[int]:
        return [self._source] if self._source >= 0 else []

    def readinto(self, buffer: memoryview, blocking: bool) -> int:
        if self._source < 0:
            return 0
        try:
            count = os.readv(self._source, [buffer])
        except BlockingIOError:
            return 0
        except OSError:  # A terminal whose other end has closed.
            count = 0
        if not count:
            self._hang_up()
        return count

    def write(self, data: bytes) -> None:
        """What nobody takes is dropped. The protocol sends it again."""
        with contextlib.suppress(OSError):
            while data and self._sink >= 0 and select.select([], [self._sink], [], _WRITE_TIMEOUT_S)[1]:
                data = data[os.write(self._sink, data) :]

    def close(self) -> None:
        """They are not ours to close."""

    def _attach(self, source: int, sink: int) -> None:
        self._source, self._sink = source, sink
        for descriptor in {source, sink} - {-1}:
            os.set_blocking(descriptor, False)

    def _hang_up(self) -> None:
        self.ended = True


class _Owned(Descriptors):
    def close(self) -> None:
        self._hang_up()

    def _hang_up(self) -> None:
        if self._source >= 0:
            os.close(self._source)
        self._attach(-1, -1)
        self.connections += 1


class Local(_Owned):
    """A socket for commands on the board itself, one at a time. Only its owner can reach it."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._listener = socket.socket(socket.AF_UNIX)
        Path(path).unlink(missing_ok=True)
        self._listener.bind(path)
        Path(path).chmod(0o600)
        self._listener.listen()
        self._listener.setblocking(False)

    def descriptors(self) -> list[int]:
        return [self._listener.fileno(), *super().descriptors()]

    def readinto(self, buffer: memoryview, blocking: bool) -> int:
        if count := super().readinto(buffer, blocking):
            return count
        with contextlib.suppress(BlockingIOError), self._listener.accept()[0] as client:
            if self._source < 0:
                descriptor = client.detach()
                self._attach(descriptor, descriptor)
        return 0

    def close(self) -> None:
        super().close()
        self._listener.close()


class Gadget(_Owned):
    """A serial port that comes and goes with the cable, if the board has one at all."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._path, self._tried = path, -float(_REOPEN_S)

    def readinto(self, buffer: memoryview, blocking: bool) -> int:
        if self._source < 0 and time.monotonic() - self._tried >= _REOPEN_S:
            self._tried = time.monotonic()
            with contextlib.suppress(OSError):
                descriptor = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
                self._attach(descriptor, descriptor)
                tty.setraw(descriptor)
        return super().readinto(buffer, blocking)
