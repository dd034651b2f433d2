"""The far end of `stand_ins/bluetooth.py`.

Each record between them is a word, a number and data. Those to the board are lines, with the data in base 64. Those
from it are binary, since the board can write that without its heap.
"""

import asyncio
import json
import socket
import struct
from base64 import b64encode
from contextlib import suppress
from functools import partial
from typing import Any

from phonokit_hil.radio.air import Air, Peripheral, Row

_WRITE_ENCRYPTED = 0x1000
_SYNC, _HEAD = b"\nradio\n", struct.Struct("<10sIH")


class Bridge:
    """`queued_bytes` is the heap that BTstack's queue takes, with what it leaked. `most_queued_bytes` is its peak."""

    def __init__(self, air: Air) -> None:
        self._air = air
        self._peripheral: Peripheral | None = None
        self._values: list[bytes] = []
        self._mtu = 0
        self._held: list[tuple[int, bytes]] | None = None
        self.queued_bytes = self.most_queued_bytes = 0

    async def start(self, line: socket.socket) -> None:
        self._reader, self._writer = await asyncio.open_unix_connection(sock=line)
        self._task = asyncio.create_task(self._serve())

    async def stop(self) -> None:
        self._task.cancel()
        self._writer.close()
        with suppress(asyncio.CancelledError):
            await self._task

    async def stall(self) -> None:
        """The central takes no more notifications, though it stays connected and can still write."""
        self._held = []

    async def resume(self) -> None:
        while self._held:
            await self._notify(*self._held.pop(0))
        self._held = None

    async def _serve(self) -> None:
        with suppress(asyncio.IncompleteReadError):
            while True:
                await self._reader.readuntil(_SYNC)
                word, number, size = _HEAD.unpack(await self._reader.readexactly(_HEAD.size))
                data = await self._reader.readexactly(size)
                with suppress(ValueError):  # The power was cut in the middle of it.
                    await self._obey(word.rstrip(b"\0").decode(), number, data)

    async def _obey(self, word: str, number: int, data: bytes) -> None:
        if word == "mtu":
            self._mtu = number
        elif word == "queued":
            self.queued_bytes, self.most_queued_bytes = number, max(number, self.most_queued_bytes)
        elif word == "services":
            self._values = []
            table = [(uuid, [self._row(*row) for row in rows]) for uuid, rows in json.loads(data)]
            self._peripheral = await Peripheral.start(self._air, table)
            self._peripheral.device.gatt_server.max_mtu = self._mtu or self._peripheral.device.gatt_server.max_mtu
            self._peripheral.device.on("connection", self._connected)
        elif not self._peripheral:
            return
        elif word == "off":
            peripheral, self._peripheral = self._peripheral, None
            await peripheral.stop()
        elif word == "value":
            self._values[number] = data
        elif word == "notify" and self._held is not None:
            self._held.append((number, data))
        elif word == "notify":
            await self._notify(number, data)
        elif word == "disconnect":
            await self._peripheral.disconnect()
        elif word == "advertise" and not self._peripheral.device.connections:
            await self._peripheral.advertise(data[:number], data[number:])

    async def _notify(self, index: int, data: bytes) -> None:
        if self._peripheral:
            await self._peripheral.notify(index, data)
            self._say("sent", 0)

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
        connection.on("disconnection", lambda reason: self._disconnected(connection))

    def _disconnected(self, connection: Any) -> None:
        if self._held:
            self._held.clear()
        self._say("disconnect", connection.handle)

    def _say(self, word: str, number: int, data: bytes = b"") -> None:
        if self._peripheral:
            self._writer.write(f"{word} {number} ".encode() + b64encode(data) + b"\n")
