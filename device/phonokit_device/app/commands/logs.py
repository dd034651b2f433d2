"""Hands the log to a host. Each task works in small steps, since the wearable goes on listening meanwhile."""

import os
import struct
from hashlib import sha256

from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages
from phonokit_device.app import logbook
from phonokit_device.app.commands import ANSWER_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from phonokit_device.app.session import Session
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Task

_PIECE_BYTES = 4096  # Opening a file on littlefs costs a Pico more than reading this much of it.
_MOST_TURNS = 20  # A sensor that never catches up must not keep the log from its host.


def segments(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """If the flag is set, the open segment is closed first, so that it can be erased. The next one is left out."""
    last = None
    if book := _logbook(wearable):
        book.flush(wearable.history.sample)
        if payload[0]:
            book.close()
            last = book.last
    del book
    listed = b""
    for segment in logbook.segments(wearable.board.home):
        if last is not None and segment[0] > last:
            continue
        listed += struct.pack(messages.SEGMENT, *segment)
        if len(listed) >= ANSWER_BYTES:
            yield messages.DATA, listed
            listed = b""
        else:
            yield ()
    yield messages.DATA, listed


def read(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """A segment with an offset, then the offset at which to stop."""
    number, run, start, end = struct.unpack(messages.SEGMENT + "I", payload)
    for data in _content(wearable, number, run, start, end):
        step = 1024 if wearable.board.linux else ANSWER_BYTES
        for at in range(0, len(data), step):
            yield messages.DATA, bytes(data[at : at + step])
            yield from _let_sensor_catch_up(wearable)


def digest(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    number, run, size = struct.unpack_from(messages.SEGMENT, payload)
    hashed = sha256()
    for data in _content(wearable, number, run, 0, size):
        hashed.update(data)
        yield ()
        yield from _let_sensor_catch_up(wearable)
    yield messages.DATA, hashed.digest()


def erase(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """Only a closed segment, and only for a host that shows the SHA-256 of all of it."""
    number, run, size = struct.unpack_from(messages.SEGMENT, payload)
    path, found = logbook.path_of(wearable.board.home, number, run), b""
    for message in digest(wearable, session, payload):
        found = message[1] if message else b""
        yield ()
    if (stored := logbook.size_of(path)) is None:
        return  # The host did not hear that it was erased, or it has been overwritten, perhaps just now.
    book = _logbook(wearable)
    if found != payload[struct.calcsize(messages.SEGMENT) :] or stored != size or (book and book.number == number):
        raise PhonokitError(f"Segment {number} differs from its copy, so it was not erased. Pull again.")
    del book
    os.remove(path)
    yield ()
    yield from _let_sensor_catch_up(wearable)
    if book := _logbook(wearable):
        book.measure()


def _let_sensor_catch_up(wearable: "Wearable") -> "Task":
    """The main loop takes one block of sound for each step of a task. That is too few once the sensor is behind."""
    for _ in range(_MOST_TURNS):
        if not wearable.run or not wearable.run.sensor.LIVE or wearable.run.sensor.wait_ms > 0:
            return
        yield ()


def _logbook(wearable: "Wearable") -> "logbook.Logbook | None":
    return wearable.run.logbook if wearable.run else None


def _content(wearable: "Wearable", number: int, run: int, at: int, end: int) -> "Iterator[memoryview]":
    """Each piece is valid until the next. A segment that has been overwritten since it was listed ends there.

    No file stays open across a yield. MicroPython never closes one that is abandoned, and littlefs then hangs.
    """
    path = logbook.path_of(wearable.board.home, number, run)
    try:
        piece = memoryview(bytearray(ANSWER_BYTES if wearable.board.short_of_heap else _PIECE_BYTES))
    except MemoryError:  # The heap has no hole of that size.
        piece = memoryview(bytearray(ANSWER_BYTES))
    while at < end:
        try:
            with open(path, "rb") as file:
                file.seek(at)
                count = file.readinto(piece[: end - at])
        except OSError:
            if logbook.size_of(path) is None:
                return
            raise
        if not count:
            return
        yield piece[:count]
        at += count
