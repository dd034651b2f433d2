"""A Linux board, whose running runtime writes the new one."""

import struct
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from phonokit.firmware.applying import facts_of
from phonokit.firmware.bundle import Files, for_linux
from phonokit.firmware.targets import Target
from phonokit.link.connection import Connection
from phonokit.link.ports import Disconnected
from phonokit_core import plan
from phonokit_core.wire import frames, messages

_REMOVE, _COPY = -1, -2


class LinuxTarget(Target):
    def __init__(self, connection: Connection) -> None:
        self._connection, self.name = connection, connection.name
        connection.identify()
        self.roll_back()  # An earlier update may have been left on trial.
        about = connection.about
        self.interpreter, self.architecture, self.active = about["interpreter"], about["kernels"], about["slot"]
        self.facts = replace(facts_of(connection), newest_plan=plan.VERSION)  # That of the runtime that it will get.
        self.config_file = connection.ask(messages.CONFIG)

    def bundle(self, source: Path | None) -> Files:
        return for_linux(source)

    def hashes(self, slot: str) -> dict[str, str]:
        return self._connection.ask_json(messages.FILES, slot.encode())

    def write(self, slot: str, name: str, content: bytes) -> None:
        step = frames.MAX_PAYLOAD - len(f"{slot}/{name}".encode()) - 5
        for at in range(0, max(1, len(content)), step):
            self._put(at, slot, name, content[at : at + step])

    def copy(self, slot: str, name: str) -> None:
        self._put(_COPY, slot, name)

    def remove(self, slot: str, name: str) -> None:
        self._put(_REMOVE, slot, name)

    def start(self, trial: str) -> Connection:
        return switch(self._connection, trial) if trial else self._connection

    def roll_back(self) -> None:
        end_trial(self._connection)

    def _put(self, offset: int, slot: str, name: str, data: bytes = b"") -> None:
        self._connection.ask(messages.PUT, struct.pack("<i", offset) + f"{slot}/{name}\0".encode() + data)


def switch(connection: Connection, trial: str) -> Connection:
    """Ask a running runtime to give way to another."""
    with suppress(Disconnected):
        connection.ask(messages.TRY, trial.encode())
    connection.reconnect()
    return connection


def end_trial(connection: Connection) -> None:
    """If the running runtime is on trial, go back to the one that last passed."""
    connection.with_retries(connection.greet)
    if connection.about["trial"]:
        switch(connection, "")
