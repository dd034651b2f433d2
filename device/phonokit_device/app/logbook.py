"""Keeps the log on the board's disk, and decides what happens when that is full.

Each run begins a new segment, so nothing is ever appended to a record that a power cut has torn.
"""

import os
import struct

from phonokit_core import log
from phonokit_device.app import storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from io import BufferedIOBase

    from phonokit_core import events
    from phonokit_core.protocols import Buffer
    from phonokit_device.protocols import Board, Config

NIGHT_BYTES = 400 * 1024  # Sound leaves this much room to the events, or half of a smaller log.
_SPARE_BYTES = 8192  # A full log still takes this much of clocks and marks, out of the board's reserve.
_LONGEST_EVENTS = 400
_PAUSE_FLUSHES = 12  # After a failed write: a minute.


def path_of(home: str, number: int, run: int) -> str:
    return f"{home}/log/{number:08d}-{run:08x}"


def size_of(path: str) -> "int | None":
    try:
        return os.stat(path)[6]
    except OSError:
        return None


def segments(home: str) -> "Iterator[tuple[int, int, int]]":
    """Each segment's number, run and size, in no order."""
    for name in storage.names(home + "/log"):
        try:
            number, run = int(name[:8]), int(name[9:], 16)
        except ValueError:
            continue
        if (size := size_of(path_of(home, number, run))) is not None:
            yield number, run, size


class Logbook:
    def __init__(self, board: "Board", config: "Config", run: int, about: bytes) -> None:
        self._board, self._run = board, run
        self._limit = 1024 * config["log_limit_kb"]
        self._overwrites = config["log_full"] == "overwrite"
        self._head = log.header() + log.record(log.RUN, about)
        self._clock = b""
        self._events = log.EventPacker()
        self._file: BufferedIOBase | None = None
        self._size = self._paused_flushes = self.last = 0
        self.number = -1  # Of the segment that is open.
        self.problem = ""
        if "log" not in storage.names(board.home):
            os.mkdir(board.home + "/log")
        self.measure()

    @property
    def begun(self) -> bool:
        """Whether this run has left anything in the log."""
        return bool(self._size)

    def measure(self) -> None:
        """Asking the disk is slow, so between these calls the room is only counted down."""
        board, used = self._board, 0
        for number, _, size in segments(board.home):
            used, self.last = used + size, max(self.last, number)
        self.room: int = storage.free_bytes(board.home) - board.RESERVE_BYTES
        if self._limit:
            self.room = min(self.room, self._limit - used)
        capacity = max(0, used + self.room)
        self._segment_bytes = min(board.SEGMENT_BYTES, max(4096, capacity // 8))
        self._sound_floor = 0 if self._overwrites else min(NIGHT_BYTES, capacity // 2)
        self.full = self.sound_full = False

    def event(self, event: "events.Event", sample: int) -> None:
        self._events.add(event)
        if len(self._events.payload) > _LONGEST_EVENTS:
            self.flush(sample)

    def sound(self, sample: int, samples: "Buffer") -> None:
        if not self.sound_full:
            self.sound_full = not self._append(self._sound_floor, *log.sound_record(sample, samples))

    def clock(self, unix_ms: int, uptime_ms: int, sample: int) -> None:
        record = log.record(log.CLOCK, struct.pack(log.CLOCK_FIELDS, unix_ms, uptime_ms, sample))
        if self._size:  # A run with nothing else to say leaves no segment.
            self._append(-_SPARE_BYTES, record)
        # The run's first clock stays beside its latest, so that the sensor's drift can be told.
        self._clock = self._clock[: len(record)] + record

    def mark(self, sample: int, count: int, what: int) -> None:
        if (self._size or what == log.DEAD) and not (self.full and what in (log.LOST, log.DEAD)):
            self._append(-_SPARE_BYTES, log.record(log.MARK, struct.pack(log.MARK_FIELDS, sample, count, what)))

    def flush(self, sample: int) -> None:
        """Whatever came before this call outlasts a power cut."""
        payload, self._events.payload = self._events.payload, b""
        if payload and not self.full and not self._append(0, log.record(log.EVENTS, payload)):
            self.full = True
            self.mark(sample, 0, log.FULL)
        self._paused_flushes = max(0, self._paused_flushes - 1)
        if self._file:
            try:
                storage.sync(self._file)
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        """The next record begins a new segment."""
        file, self._file, self.number = self._file, None, -1
        if file:
            try:
                with file:
                    storage.sync(file)
            except OSError as error:
                self._fail(error)

    def _append(self, floor: int, *parts: "Buffer") -> bool:
        """One record. False if that would leave less room than `floor`."""
        if self._paused_flushes:
            return True
        try:
            size = sum(map(len, parts))
            if self._file and self._size + size > self._segment_bytes:
                self.close()
                was = self.full, self.sound_full
                self.measure()
                self.full, self.sound_full = was
            if not self._file:
                parts, size = (self._head, self._clock) + parts, len(self._head) + len(self._clock) + size
            while self.room - size < floor:
                if not self._overwrites or not self._drop_oldest():
                    return False
            if not self._file:
                self.last += 1
                self._file = open(path_of(self._board.home, self.last, self._run), "wb")  # noqa: SIM115
                self.number, self._size, self.problem = self.last, 0, ""
                storage.sync_folder(self._board.home + "/log")
            for part in parts:
                self._file.write(part)
            self._size += size
            self.room -= size
        except OSError as error:
            self._fail(error)
        return True

    def _drop_oldest(self) -> bool:
        number, run, _ = min(segments(self._board.home), default=(self.number, 0, 0))
        if number == self.number:
            return False
        os.remove(path_of(self._board.home, number, run))
        self.measure()
        return True

    def _fail(self, error: OSError) -> None:
        self.problem = f"Writing the log failed with {error!r}. Check the board's disk."
        self._paused_flushes = _PAUSE_FLUSHES
        self.close()
