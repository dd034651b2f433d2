"""Copy a device's log. The folder keeps each segment as the device had it, and the tables are made from those."""

import os
import struct
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from phonokit.files import write_json
from phonokit.link.connection import Connection
from phonokit.link.devices import DeviceLike
from phonokit.link.ports import DeviceError
from phonokit.recordings.finding import LOG_FOLDER, LOG_SUFFIX, PULL_MARKER
from phonokit.recordings.pulled_logs import PULL_FORMAT, check_pull_format
from phonokit.tables import Result
from phonokit.text import printable
from phonokit.wearing.configuring import connected
from phonokit.wearing.exporting import TABLES, PulledRun, export
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages


class Segment(NamedTuple):
    """A device gives only numbers, so nothing that it says can name a file."""

    number: int
    run: int
    size: int

    @property
    def name(self) -> str:
        return f"{self.number:08d}-{self.run:08x}{LOG_SUFFIX}"


@dataclass(frozen=True)
class Pulled(Result):
    """`runs` are all that the folder now holds, from this pull and from earlier ones."""

    device: str
    folder: str
    new_bytes: int
    erased_bytes: int
    runs: tuple[PulledRun, ...]
    warnings: tuple[str, ...]


def pull(
    folder: str | os.PathLike[str],
    device: DeviceLike = None,
    *,
    erase: bool = False,
    on_progress: Callable[[int, int], None] | None = None,
) -> Pulled:
    """Copy what the folder lacks of the device's log, and write CSV and WAV files from it.

    With `erase`, the device then drops each segment whose copy on disk has the same SHA-256 as its own.
    `on_progress` gets the bytes that are here, and their total.
    """
    folder = Path(folder)
    _check_folder(folder)
    with connected(device) as opened:
        connection = opened.connection
        if opened.about["family"] == "circuitpython":
            raise DeviceError(f"{opened.name} runs CircuitPython, which keeps no log. Use phonokit stream --record.")
        segments = connection.with_retries(lambda: list_segments(connection, closing=erase))
        warnings = [printable(text) for text in connection.with_retries(connection.status)["problems"]]
        copier = _Copier(connection, folder / LOG_FOLDER, segments, on_progress)
        try:
            (folder / LOG_FOLDER).mkdir(parents=True, exist_ok=True)
            write_json(folder / PULL_MARKER, {"format": PULL_FORMAT})
            whole = [segment for segment in segments if copier.fetch(segment)]
            if gone := len(segments) - len(whole):
                warnings.append(f"{gone} segment(s) were overwritten on the device during the pull.")
            runs, log_warnings = export(folder)
            erased = sum(map(copier.erase, whole)) if erase else 0
        except OSError as error:
            raise PhonokitError(f"{folder} cannot be written: {error.strerror}. Make room, and pull again.") from error
    all_warnings = (*connection.warnings, *warnings, *log_warnings)
    return Pulled(opened.name, str(folder), copier.new_bytes, erased, runs, all_warnings)


def list_segments(connection: Connection, closing: bool = False) -> list[Segment]:
    data = connection.ask(messages.SEGMENTS, struct.pack(messages.FLAG, closing))
    if len(data) % struct.calcsize(messages.SEGMENT):
        raise DeviceError(f"{connection.name} lists its log unreadably. Flash it again.")
    return sorted(Segment(*fields) for fields in struct.iter_unpack(messages.SEGMENT, data))


def _check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise PhonokitError(f"{folder} is a file. Give a folder to pull into.")
    if (folder / PULL_MARKER).exists():
        check_pull_format(folder)
    elif clashes := [path.name for pattern in (*TABLES, "sound-*.wav") for path in folder.glob(pattern)]:
        raise PhonokitError(f"{folder} holds a {clashes[0]} that no pull wrote. Give another folder.")


class _Copier:
    def __init__(
        self,
        connection: Connection,
        folder: Path,
        segments: list[Segment],
        on_progress: Callable[[int, int], None] | None,
    ) -> None:
        self._connection, self._folder = connection, folder
        self._report = on_progress or (lambda done, total: None)
        self._done, self._total = 0, sum(segment.size for segment in segments)
        self.new_bytes = 0

    def fetch(self, segment: Segment) -> bool:
        """Whether the copy is now the same as the device's segment."""
        connection, path = self._connection, self._folder / segment.name
        for again in (False, True):
            connection.with_retries(lambda: self._extend(segment, path))
            if path.stat().st_size < segment.size:
                break
            theirs = connection.with_retries(
                lambda: connection.ask(messages.DIGEST, struct.pack(messages.SEGMENT, *segment))
            )
            if theirs == self._digest(segment):
                self._done += segment.size
                self._report(self._done, self._total)
                return True
            if theirs == sha256().digest():
                break
            if again:
                raise DeviceError(
                    f"{connection.name} gives segment {segment.number} differently each time. Check its disk."
                )
            path.rename(path.with_suffix(f".differs-{self._digest(segment).hex()[:8]}"))  # Either may be the good one.
        return False

    def erase(self, segment: Segment) -> int:
        """Gives the segment's size."""
        request = struct.pack(messages.SEGMENT, *segment) + self._digest(segment)
        self._connection.with_retries(lambda: self._connection.ask(messages.ERASE, request))
        return segment.size

    def _extend(self, segment: Segment, path: Path) -> None:
        with path.open("ab") as file:
            if file.tell() < segment.size:
                wanted = struct.pack(messages.SEGMENT + "I", segment.number, segment.run, file.tell(), segment.size)
                for kind, data in self._connection.request(messages.READ, wanted):
                    if kind == messages.DATA:
                        if file.tell() + len(data) > segment.size:
                            raise DeviceError(
                                f"{self._connection.name} sends more than it was asked for. Flash it again."
                            )
                        self.new_bytes += file.write(data)
                        self._report(self._done + file.tell(), self._total)
            file.flush()
            os.fsync(file.fileno())

    def _digest(self, segment: Segment) -> bytes:
        """The hash of what is on the disk, and not of what was received."""
        with (self._folder / segment.name).open("rb") as file:
            return sha256(file.read(segment.size)).digest()
