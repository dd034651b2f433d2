"""The plan's file format: a checksummed tree of integers, text, bytes, tables, lists and mappings.

A plan holds no floating-point number, so a device never rounds one. docs/plan.md gives the bytes.
"""

import struct
from binascii import crc32

from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Spec = dict[str, Any]

MAGIC = b"PKPL"
VERSION = 1
_HEADER = "<4sBI"
_HEADER_SIZE = 9
_CODES = {1: "b", 2: "h", 4: "i"}


class Table:
    """Signed little-endian integers, `width` bytes each."""

    def __init__(self, width: int, data: "bytes | bytearray") -> None:
        self.width = width
        self.data = data

    def __len__(self) -> int:
        return len(self.data) // self.width

    def values(self) -> "tuple[int, ...]":
        return struct.unpack(f"<{len(self)}{_CODES[self.width]}", self.data)


def encode(plan: "Spec") -> bytes:
    body = _encode(plan)
    return struct.pack(_HEADER, MAGIC, VERSION, crc32(body)) + body


def decode(chunks: "list[bytes]") -> "Spec":
    """Empties the list as it goes, so that a board never holds a plan twice, nor in one piece."""
    if not chunks or len(chunks[0]) <= _HEADER_SIZE or chunks[0][:4] != MAGIC:
        raise PhonokitError("This is not a phonokit plan. Compile the plan again.")
    _, version, checksum = struct.unpack_from(_HEADER, chunks[0])
    if version != VERSION:
        raise PhonokitError(f"The plan has format {version}, and this runtime reads {VERSION}. Update the runtime.")
    chunks[0], found = chunks[0][_HEADER_SIZE:], 0
    for chunk in chunks:
        found = crc32(chunk, found)
    if found != checksum:
        raise PhonokitError("The plan is damaged: its checksum is wrong. Compile or send it again.")
    return _Reader(chunks).value()


def _encode(value: "Any") -> bytes:
    if isinstance(value, int):
        return _tagged("i", value)
    if isinstance(value, str):
        return _tagged("s", len(value.encode())) + value.encode()
    if isinstance(value, bytes):
        return _tagged("b", len(value)) + value
    if isinstance(value, Table):
        return _tagged(str(value.width), len(value.data)) + bytes(value.data)
    if isinstance(value, list):
        return _tagged("l", len(value)) + b"".join(_encode(item) for item in value)
    return _tagged("m", len(value)) + b"".join(_encode(key) + _encode(value[key]) for key in sorted(value))


def _tagged(tag: str, number: int) -> bytes:
    return struct.pack("<Bi", ord(tag), number)


class _Reader:
    def __init__(self, chunks: "list[bytes]") -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def value(self) -> "Any":
        code, number = struct.unpack("<Bi", self._take(5))
        tag = chr(code)
        if tag == "i":
            return number
        if tag == "l":
            return [self.value() for _ in range(number)]
        if tag == "m":
            return dict([(self.value(), self.value()) for _ in range(number)])  # noqa: C404 (keys are read first)
        data = self._take(number)
        return str(data, "utf-8") if tag == "s" else data if tag == "b" else Table(int(tag), data)

    def _take(self, count: int) -> bytearray:
        data, at = bytearray(count), 0
        while at < count:
            if not len(self._rest):
                self._rest = memoryview(self._chunks.pop(0))
            size = min(count - at, len(self._rest))
            data[at : at + size] = self._rest[:size]
            self._rest = self._rest[size:]
            at += size
        return data
