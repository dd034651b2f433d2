"""`local`: the runtime's service on the very Linux board on which the command runs."""

import os
import socket
from pathlib import Path

from platformdirs import user_state_path

from phonokit.link.ports import READ_TIMEOUT_S, Disconnected, Port

NAME = "local"
SYSTEM_HOME = Path("/var/lib/phonokit")


def is_root() -> bool:
    return os.name == "posix" and os.geteuid() == 0


def home() -> Path:
    return SYSTEM_HOME if is_root() else user_state_path("phonokit") / "board"


class LocalPort(Port):
    def __init__(self) -> None:
        self._socket: socket.socket | None = None
        self.open()

    def open(self) -> None:
        try:
            self._socket = socket.socket(socket.AF_UNIX)
            self._socket.connect(str(home() / "socket"))
        except (AttributeError, OSError) as error:
            self.close()
            raise Disconnected("No runtime runs on this computer. Install it: phonokit flash --device local") from error

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def read(self) -> bytes:
        assert self._socket is not None
        self._socket.settimeout(READ_TIMEOUT_S)
        try:
            if data := self._socket.recv(1 << 16):
                return data
        except TimeoutError:
            return b""
        raise ConnectionResetError

    def write(self, data: bytes) -> None:
        assert self._socket is not None
        self._socket.settimeout(30)
        self._socket.sendall(data)
