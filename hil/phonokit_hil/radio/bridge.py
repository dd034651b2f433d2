"""The far end of `stand_ins/bluetooth.py`. Each line between them is a word, a number, and data in base 64."""

import asyncio
import json
import socket
from base64 import b64decode, b64encode
from contextlib import suppress
from functools import partial
from typing import Any

from phonokit_hil.radio.air import Air, Peripheral, Row

_WRITE_ENCRYPTED = 0x1000


class Bridge:
    def __init__(self, air: Air) -> None:
        self._air = air
        self._peripheral: Peripheral | None = None
        self._values: list[bytes] = []

    async def start(self, line: socket.socket) -> None:
        self._reader, self._writer = await asyncio.open_unix_connection(sock=line)
        self._task = asyncio.create_task(self._serve())

    async def stop(self) -> None:
        self._task.cancel()
        self._writer.close()
        with suppress(asyncio.CancelledError):
            await self._task

    async def _serve(self) -> None:
        async for line in self._reader:
            try:
                word, number, text = line.decode().split(" ")
                data = b64decode(text)
            except ValueError:  # The power was cut in the middle of it.
                continue
            await self._obey(word, int(number), data)

    async def _obey(self, word: str, number: int, data: bytes) -> None:
        if word == "services":
            self._values = []
            table = [(uuid, [self._row(*row) for row in rows]) for uuid, rows in json.loads(data)]
            self._peripheral = await Peripheral.start(self._air, table)
            self._peripheral.device.on("connection", self._connected)
        elif not self._peripheral:
            return
        elif word == "off":
            peripheral, self._peripheral = self._peripheral, None
            await peripheral.stop()
        elif word == "value":
            self._values[number] = data
        elif word == "notify":
            await self._peripheral.notify(number, data)
        elif word == "advertise":
            await self._peripheral.advertise(data[:number], data[number:])

    def _row(self, uuid: str, flags: int) -> Row:
        index = len(self._values)
        self._values.append(b"")
        encrypted = bool(flags & _WRITE_ENCRYPTED)
        return Row(uuid, flags & 0xFF, encrypted, lambda _: self._values[index], partial(self._written, index))

    def _written(self, index: int, connection: Any, data: bytes) -> None:
        self._say("written", index, data)

    def _connected(self, connection: Any) -> None:
        self._say("connect", connection.handle)
        connection.on("connection_att_mtu_update", lambda: self._say("mtu", connection.att_mtu))
        connection.on("disconnection", lambda reason: self._say("disconnect", connection.handle))

    def _say(self, word: str, number: int, data: bytes = b"") -> None:
        if self._peripheral:
            self._writer.write(f"{word} {number} ".encode() + b64encode(data) + b"\n")
