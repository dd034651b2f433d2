"""Frames: bytes in, checked frames out.

The header has a check of its own, so a damaged length is not waited for. After any damage the decoder moves on by
one byte and looks for the next sync, so it never loses a frame that arrived whole.
"""

import struct
from binascii import crc32
from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

VERSION = 1
SYNC = b"\xb7\x5e"
MAX_PAYLOAD = 1024
WIDEST_PAYLOAD = 3200  # Of sound in a replay, if the device offers that.
HEADER_SIZE = 10
OVERHEAD = HEADER_SIZE + 4
ENCRYPTED = 4  # The kind of frame that holds another. Only `cipher` can read it.

Frame = namedtuple("Frame", ("version", "kind", "sequence", "handled", "payload"))


def encode(kind: int, sequence: int, handled: int, payload: bytes = b"", version: int = VERSION) -> bytes:
    if len(payload) > WIDEST_PAYLOAD:
        raise ValueError("payload too long")
    head = SYNC + struct.pack("<BBBBH", version, kind, sequence, handled, len(payload))
    check = crc32(head)
    return head + struct.pack("<H", check & 0xFFFF) + payload + struct.pack("<I", crc32(payload, check))


class Decoder:
    """Works in one buffer, allocated once. A frame's payload is a view of it, valid until the next is asked for."""

    def __init__(self) -> None:
        self._buffer = memoryview(bytearray(MAX_PAYLOAD + OVERHEAD))
        self.taken = False  # Set by each whole frame.
        self.clear()

    def resize(self, payload: int) -> None:
        buffer = memoryview(bytearray(payload + OVERHEAD))
        buffer[: self._filled] = self._buffer[: self._filled]
        self._buffer = buffer

    def clear(self) -> None:
        """Give up on the frame that has begun."""
        self._filled = 0
        self._size = OVERHEAD  # No frame can be complete with fewer bytes than this.

    def room(self) -> memoryview:
        """Where the next bytes go. It never reaches past the end of a frame, so a blocking read may fill it."""
        return self._buffer[self._filled : self._size]

    def frames(self, count: int) -> "Iterator[Frame]":
        """The frames that are complete, now that `count` bytes were put into `room`."""
        buffer, at = self._buffer, 0
        self._filled += count
        while self._filled - at >= OVERHEAD:
            self._size = OVERHEAD
            if buffer[at] == SYNC[0] and buffer[at + 1] == SYNC[1]:
                version, kind, sequence, handled, length, head_check = struct.unpack_from("<BBBBHH", buffer, at + 2)
                check = crc32(buffer[at : at + HEADER_SIZE - 2])
                if head_check == check & 0xFFFF and length <= len(buffer) - OVERHEAD:
                    end = at + OVERHEAD + length
                    if end > self._filled:
                        self._size += length
                        break
                    payload = buffer[at + HEADER_SIZE : end - 4]
                    if crc32(payload, check) == struct.unpack_from("<I", buffer, end - 4)[0]:
                        self.taken = True
                        yield Frame(version, kind, sequence, handled, payload)
                        at = end
                        continue
            at += 1
        if at:
            buffer[: self._filled - at] = buffer[at : self._filled]
            self._filled -= at

    def feed(self, data: bytes) -> "Iterator[Frame]":
        """For a caller that has the bytes already."""
        at = 0
        while at < len(data):
            room = self.room()
            count = min(len(room), len(data) - at)
            room[:count] = data[at : at + count]
            at += count
            yield from self.frames(count)
