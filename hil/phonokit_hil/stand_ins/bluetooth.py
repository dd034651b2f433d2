"""MicroPython's `bluetooth`, as a peripheral, on the emulated board. `radio/bridge.py` is its far end.

It keeps the documented limits: a value holds 20 bytes unless given a buffer, and a notification can fail for want of
memory. Unlike a real stack's, its code and buffers count against the heap.
"""

import json
from binascii import a2b_base64, b2a_base64, hexlify, unhexlify

import _radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EVENTS = {b"connect": 1, b"disconnect": 2, b"written": 3, b"mtu": 21}
_ENOMEM, _ENODEV, _EINVAL, _ENOTCONN = 12, 19, 22, 107
_FULL_EVERY = 40  # Notifications.


def UUID(value: "int | str") -> bytes:
    """The real one is a buffer with these bytes."""
    if isinstance(value, int):
        return value.to_bytes(2, "little")
    return bytes(reversed(unhexlify(value.replace("-", ""))))


class BLE:
    def __init__(self) -> None:
        self._active, self._notified = False, 0
        self._central: int | None = None
        self._values: list[Any] = []  # Each is its data, its size, and whether writes are appended.
        self._buffer, self._line = bytearray(128), b""

    def irq(self, handler: "Any") -> None:
        self._handler = handler

    def active(self, active: bool) -> None:
        self._active, self._central, self._values = False, None, []
        _radio.irq(self._receive if active else _discard)
        _radio.write(b"\noff 0 \n")
        self._active = active

    def config(self, **settings: "Any") -> None:
        if not self._active:
            raise OSError(_ENODEV)
        if set(settings) - {"gap_name", "mtu", "le_secure", "bond", "mitm", "io"}:
            raise ValueError("unknown config param")

    def gap_pair(self, connection: int) -> None:
        """Only builds that can pair have this. Here the central always begins."""
        raise OSError(_EINVAL)

    def gap_advertise(self, interval_us: int, adv_data: bytes, *, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > 31:
            raise OSError(_EINVAL)
        _say("advertise", len(adv_data), adv_data + resp_data)

    def gatts_register_services(self, services: "Any") -> "list[list[int]]":
        table, handles = [], []
        for uuid, rows in services:
            table.append((_text(uuid), [(_text(name), flags) for name, flags in rows]))
            handles.append([len(self._values) + index for index in range(len(rows))])
            self._values += [[b"", 20, False] for _ in rows]
        _say("services", 0, json.dumps(table).encode())
        return handles

    def gatts_set_buffer(self, handle: int, size: int, append: bool = False) -> None:
        self._values[handle] = [b"", size, append]

    def gatts_read(self, handle: int) -> bytes:
        value = self._values[handle]
        if not value[2]:
            return bytes(value[0])
        data, value[0] = value[0], b""  # With no jump in it, no callback can come between.
        return bytes(data)

    def gatts_write(self, handle: int, data: bytes, send_update: bool = False) -> None:
        _say("value", handle, data)
        if send_update:
            _say("notify", handle, data)

    def gatts_notify(self, connection: int, handle: int, data: bytes) -> None:
        self._notified += 1
        if connection != self._central or not self._notified % _FULL_EVERY:
            raise OSError(_ENOMEM if connection == self._central else _ENOTCONN)
        _say("notify", handle, data)

    def _receive(self, _: None) -> None:
        while count := _radio.read(self._buffer):
            *lines, self._line = (self._line + self._buffer[:count]).split(b"\n")
            for line in lines:
                words = line.split(b" ")
                if len(words) == 3 and words[0] in _EVENTS and self._values:
                    self._take(_EVENTS[words[0]], int(words[1]), a2b_base64(words[2]))

    def _take(self, event: int, number: int, data: bytes) -> None:
        if event == 3:
            value = self._values[number]
            value[0] = ((value[0] if value[2] else b"") + data)[: value[1]]
        elif event < 3:
            self._central = number if event == 1 else None
        self._handler(event, (number, 0, b"") if event < 3 else (self._central, number))


def _discard(_: None) -> None:
    while _radio.read(bytearray(64)):
        pass


def _text(uuid: bytes) -> str:
    return hexlify(bytes(reversed(uuid))).decode()


def _say(word: str, number: int, data: bytes) -> None:
    _radio.write(f"{word} {number} ".encode() + b2a_base64(data))
