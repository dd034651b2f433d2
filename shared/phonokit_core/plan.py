"""The plan's file format: a checksummed tree of integers, text, bytes, tables, lists and mappings.

A plan holds no floating-point number, so a device never rounds one. docs/internals/plan.md gives the bytes.
"""

import struct
from binascii import crc32

from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping
    from typing import Any

    from phonokit_core.protocols import Plan

MAGIC = b"PKPL"
VERSION = 2  # A plan says 1 if the runtime of 0.1.0 can run it.
_HEADER = "<4sBI"
HEADER_SIZE = 9
_CODES = {1: "b", 2: "h", 4: "i"}


class Table:
    """Signed little-endian integers, `width` bytes each."""

    def __init__(self, width: int, data: bytearray) -> None:
        self.width = width
        self.data = data

    def __len__(self) -> int:
        return len(self.data) // self.width

    def values(self) -> "tuple[int, ...]":
        return struct.unpack(f"<{len(self)}{_CODES[self.width]}", self.data)


def encode(plan: "Mapping[str, object]", version: int = 1) -> bytes:
    body = _encode(plan)
    return struct.pack(_HEADER, MAGIC, version, crc32(body)) + body


def decode(chunks: "list[bytes]") -> "Plan":
    """Empties the list as it goes, so that a board never holds a plan twice, nor in one piece."""
    check(chunks)
    chunks[0] = chunks[0][HEADER_SIZE:]
    return _ChunkReader(chunks).value()


def check(chunks: "Iterable[bytes]") -> None:
    checksum, found = None, 0
    for chunk in chunks:
        if checksum is None:
            if len(chunk) <= HEADER_SIZE or chunk[:4] != MAGIC:
                break
            _, version, checksum = struct.unpack_from(_HEADER, chunk)
            if not 1 <= version <= VERSION:
                raise PhonokitError(
                    f"The plan has format {version}, and this runtime reads {VERSION}. Update the runtime."
                )
            chunk = chunk[HEADER_SIZE:]
        found = crc32(chunk, found)
    if checksum is None:
        raise PhonokitError("This is not a phonokit plan. Compile the plan again.")
    if found != checksum:
        raise PhonokitError("The plan is damaged: its checksum is wrong. Compile or send it again.")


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


class Reader:
    """Decodes what follows the header of a plan that has been checked. A subclass supplies the bytes."""

    def value(self, key: str = "") -> "Any":
        code, number = struct.unpack("<Bi", self.take(5))
        tag = chr(code)
        if tag == "i":
            return number
        if tag == "l":
            items = []  # A comprehension is a call on MicroPython, and a Pico's stack holds only about 30.
            for _ in range(number):
                items.append(self.layer() if key == "layers" else self.value())
            return items
        if tag == "m":
            found = {}
            for _ in range(number):
                key = self.value()
                found[key] = self.value(key)
            return found
        data = self.take(number)
        return str(data, "utf-8") if tag == "s" else data if tag == "b" else Table(int(tag), data)

    def layer(self) -> object:
        """Reads one layer of a network. A subclass may return a stand-in, and read the layer later."""
        return self.value()

    def take(self, count: int) -> bytearray:
        raise NotImplementedError


class _ChunkReader(Reader):
    def __init__(self, chunks: "list[bytes]") -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def take(self, count: int) -> bytearray:
        data, at = bytearray(count), 0
        while at < count:
            if not len(self._rest):
                self._rest = memoryview(self._chunks.pop(0))
            size = min(count - at, len(self._rest))
            data[at : at + size] = self._rest[:size]
            self._rest = self._rest[size:]
            at += size
        return data
