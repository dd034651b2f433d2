"""MicroPython 1.25's `bluetooth`, as a peripheral, on the emulated board. `radio/bridge.py` is its far end.

It follows `extmod/modbluetooth.c` and, as `/rom/bluetooth_stack` says, the binding of an ESP32's NimBLE or a Pico W's
BTstack. No binding says how many packets a radio chip holds, so those numbers are assumed. Unlike a real stack's, this
code counts against the heap. Like a real stack, it allocates nothing for a notification that goes out at once.
"""

import json
import struct
import sys
from binascii import a2b_base64, hexlify, unhexlify

import _radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT, _DISCONNECT, _WRITTEN, _MTU_EXCHANGED = 1, 2, 3, 21
_E2BIG, _ENOMEM, _ENODEV, _EINVAL, _ENOTCONN = 7, 12, 19, 22, 107
_FLAG_NOTIFY = 0x10
_LONGEST_RECORD = 1024
_SYNC = b"\nradio\n"

with open("/rom/bluetooth_stack") as _file:
    _IS_NIMBLE = _file.read() == "nimble"
_BUFFERS = 12 if _IS_NIMBLE else 3


def UUID(value: "int | str") -> bytes:
    """The real one is a buffer with these bytes."""
    if isinstance(value, int):
        return value.to_bytes(2, "little")
    return bytes(reversed(unhexlify(value.replace("-", ""))))


class _Ble:
    def __init__(self) -> None:
        self._active = False
        self._handler: Any = None
        self._values: list[Any] = []  # Each is its data, its size, and whether writes are appended.
        self._buffer, self._line = bytearray(128), b""
        self._leaked: list[Any] = []
        self._queue: list[Any] = []  # BTstack's notifications that wait for a buffer.
        self._queued_bytes = 0  # Of heap, with what was leaked.
        self._forget_central()

    def irq(self, handler: "Any") -> None:
        self._handler = handler

    def active(self, active: bool) -> None:
        if active and self._active and not _IS_NIMBLE:  # NimBLE starts afresh.
            return
        self._active, self._values = active, []
        self._forget_central()
        _radio.irq(self._receive if active else _discard)
        _radio.write(bytes(_LONGEST_RECORD))  # This completes a record that a power cut broke off.
        _say(b"off")

    def config(self, **settings: "Any") -> None:
        if set(settings) - set(("gap_name", "mtu") + (("le_secure", "bond", "mitm", "io") if _IS_NIMBLE else ())):
            raise ValueError("unknown config param")
        self._need_active()
        if _IS_NIMBLE and len(settings.get("gap_name", "").encode()) > 31:
            raise OSError(_EINVAL)
        if "mtu" in settings:
            _say(b"mtu", settings["mtu"])

    if _IS_NIMBLE:

        def gap_pair(self, connection: int) -> None:
            """Here the central always begins."""
            raise OSError(_EINVAL)

    def gap_advertise(self, interval_us: int, adv_data: bytes, *, resp_data: bytes) -> None:
        self._need_active()
        if max(len(adv_data), len(resp_data)) > 31:
            raise OSError(_EINVAL)
        self._advert = len(adv_data), adv_data + resp_data
        _say(b"advertise", *self._advert)

    def gap_disconnect(self, connection: int) -> None:
        self._need_active()
        _say(b"disconnect")

    def gatts_register_services(self, services: "Any") -> "list[list[int]]":
        self._need_active()
        if _IS_NIMBLE and len(services) > 8:
            raise OSError(_E2BIG)
        if not _IS_NIMBLE and _database_bytes(services) > 512:
            raise SystemExit("BTstack's table of attributes has overflowed, which its binding does not check")
        table, handles = [], []
        for uuid, rows in services:
            table.append((_text(uuid), [(_text(name), flags) for name, flags in rows]))
            handles.append([len(self._values) + index for index in range(len(rows))])
            self._values += [[b"", 20, False] for _ in rows]
        _say(b"services", 0, json.dumps(table).encode())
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
        self._need_active()
        self._values[handle][0] = bytes(data)
        _say(b"value", handle, data)
        if send_update and self._central is not None and (self._free or not _IS_NIMBLE):
            self.gatts_notify(self._central, handle, data)

    def gatts_notify(self, connection: int, handle: int, data: bytes) -> None:
        self._need_active()
        if connection != self._central:
            raise OSError(_ENOTCONN if _IS_NIMBLE else _EINVAL)
        if self._free and not self._queue:
            self._free -= 1
            _say(b"notify", handle, data)
        elif _IS_NIMBLE:
            raise OSError(_ENOMEM)
        else:
            self._queue.append((handle, bytes(data)))
            self._count_queued(_heap_bytes(data))
            self._send_queued()  # A buffer may have come free meanwhile.

    def _need_active(self) -> None:
        if not self._active:
            raise OSError(_ENODEV)

    def _forget_central(self) -> None:
        """BTstack drops its queue, but the binding frees only what has been sent."""
        self._central: int | None = None
        self._leaked += self._queue
        self._queue, self._free, self._sending = [], _BUFFERS, False

    def _count_queued(self, change: int) -> None:
        self._queued_bytes += change
        _say(b"queued", self._queued_bytes)

    def _send_queued(self) -> None:
        if not self._sending:
            self._sending = True
            while self._free and self._queue:
                self._free -= 1
                handle, data = self._queue.pop(0)
                _say(b"notify", handle, data)
                self._count_queued(-_heap_bytes(data))
            self._sending = False

    def _receive(self, _: None) -> None:
        while count := _radio.read(self._buffer):
            *lines, self._line = (self._line + self._buffer[:count]).split(b"\n")
            for line in lines:
                words = line.split(b" ")
                if len(words) == 3 and words[1].isdigit() and self._values:
                    self._take(words[0], int(words[1]), a2b_base64(words[2]))

    def _take(self, word: bytes, number: int, data: bytes) -> None:
        if word == b"sent":
            self._free = min(self._free + 1, _BUFFERS)
            self._send_queued()
        elif word == b"written":
            value = self._values[number]
            value[0] = ((value[0] if value[2] else b"") + data)[: value[1]]  # What does not fit is dropped silently.
            self._call_handler(_WRITTEN, (self._central, number))
        elif word == b"mtu":
            self._call_handler(_MTU_EXCHANGED, (self._central, number))
        elif word == b"connect":
            self._central = number
            self._call_handler(_CONNECT, (number, 0, b""))
        elif word == b"disconnect":
            self._forget_central()
            if not _IS_NIMBLE:
                _say(b"advertise", *self._advert)
            self._call_handler(_DISCONNECT, (number, 0, b""))

    def _call_handler(self, event: int, data: "Any") -> None:
        try:
            if self._handler:
                self._handler(event, data)
        except Exception as error:  # noqa: BLE001
            sys.print_exception(error)  # type: ignore[attr-defined]
            self._handler = None


_THE_BLE = _Ble()
_HEAD = bytearray(16)


def BLE() -> _Ble:
    return _THE_BLE


def _heap_bytes(data: bytes) -> int:
    """Of a queued notification on a 32-bit board: 32 bytes and the data, in blocks of 16."""
    return (32 + len(data) + 15) // 16 * 16


def _database_bytes(services: "Any") -> int:
    """An attribute takes 6 bytes, its UUID and any fixed value. The GAP and GATT services are always there."""
    size = 65
    for uuid, rows in services:
        size += 8 + len(uuid) + sum(17 + 2 * len(name) + (10 if flags & _FLAG_NOTIFY else 0) for name, flags in rows)
    return size


def _discard(_: None) -> None:
    while _radio.read(bytearray(64)):
        pass


def _text(uuid: bytes) -> str:
    return hexlify(bytes(reversed(uuid))).decode()


def _say(word: bytes, number: int = 0, data: bytes = b"") -> None:
    """With no jump in it, no callback can come between its parts."""
    struct.pack_into("<10sIH", _HEAD, 0, word, number, len(data))
    _radio.write(_SYNC)
    _radio.write(_HEAD)
    _radio.write(data)
