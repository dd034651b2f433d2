"""Bring a device's log home. The folder keeps each segment as the device had it, and the tables are made from those."""

import json
import os
import struct
from collections.abc import Callable
from dataclasses import asdict, dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from phonokit.files import replacing
from phonokit.firmware.applying import worn
from phonokit.link.connection import Connection
from phonokit.link.devices import DeviceLike
from phonokit.link.ports import DeviceError
from phonokit.recordings.finding import LOG_FOLDER, LOG_SUFFIX, PULL_MARKER
from phonokit.text import printable
from phonokit.wearing.exporting import TABLES, PulledRun, export
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages

FORMAT = 1


class Segment(NamedTuple):
    """A device gives only numbers, so nothing that it says can name a file."""

    number: int
    run: int
    size: int

    @property
    def name(self) -> str:
        return f"{self.number:08d}-{self.run:08x}{LOG_SUFFIX}"


@dataclass(frozen=True)
class Pulled:
    """`runs` are all that the folder now holds, from this pull and from earlier ones."""

    device: str
    folder: str
    new_bytes: int
    erased_bytes: int
    runs: tuple[PulledRun, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `pull --json` prints."""
        return asdict(self)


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
    folder, erased = Path(folder), 0
    check_folder(folder)
    with worn(device) as opened:
        connection = opened.connection
        if opened.about["family"] == "circuitpython":
            raise DeviceError(f"{opened.name} runs CircuitPython, which keeps no log. Use phonokit stream --record.")
        segments = connection.persist(lambda: list_segments(connection, closing=erase))
        warnings = [
            printable(text) for text in connection.persist(lambda: connection.ask_json(messages.STATUS))["problems"]
        ]
        copier = _Copier(connection, folder / LOG_FOLDER, segments, on_progress)
        try:
            _claim(folder)
            whole = [segment for segment in segments if copier.fetch(segment)]
            if len(whole) < len(segments):
                warnings.append(
                    f"{len(segments) - len(whole)} segment(s) were overwritten on the device during the pull."
                )
            runs, troubles = export(folder)
            for segment in whole if erase else ():
                connection.persist(lambda segment=segment: copier.erase(segment))  # type: ignore[misc]
                erased += segment.size
        except OSError as error:
            raise PhonokitError(f"{folder} cannot be written: {error.strerror}. Make room, and pull again.") from error
    return Pulled(
        opened.name, str(folder), copier.new_bytes, erased, runs, (*opened.connection.warnings, *warnings, *troubles)
    )


def list_segments(connection: Connection, closing: bool = False) -> list[Segment]:
    data = connection.ask(messages.SEGMENTS, struct.pack(messages.FLAG, closing))
    if len(data) % struct.calcsize(messages.SEGMENT):
        raise DeviceError(f"{connection.name} lists its log unreadably. Flash it again.")
    return sorted(Segment(*fields) for fields in struct.iter_unpack(messages.SEGMENT, data))


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise PhonokitError(f"{folder} is a file. Give a folder to pull into.")
    if not (folder / PULL_MARKER).exists():
        if clashes := [path.name for pattern in (*TABLES, "sound-*.wav") for path in folder.glob(pattern)]:
            raise PhonokitError(f"{folder} holds a {clashes[0]} that no pull wrote. Give another folder.")
        return
    try:
        known = json.loads((folder / PULL_MARKER).read_bytes())["format"] == FORMAT
    except (KeyError, OSError, TypeError, ValueError):
        known = False
    if not known:
        raise PhonokitError(
            f"{folder / PULL_MARKER} is not of format {FORMAT}. Update phonokit, or give another folder."
        )


def _claim(folder: Path) -> None:
    (folder / LOG_FOLDER).mkdir(parents=True, exist_ok=True)
    with replacing(folder / PULL_MARKER) as file:
        file.write(json.dumps({"format": FORMAT}).encode() + b"\n")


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
            connection.persist(lambda: self._extend(segment, path))
            if path.stat().st_size < segment.size:
                break
            theirs = connection.persist(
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

    def erase(self, segment: Segment) -> None:
        self._connection.ask(messages.ERASE, struct.pack(messages.SEGMENT, *segment) + self._digest(segment))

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
        """Of what is on the disk, not of what was received."""
        with (self._folder / segment.name).open("rb") as file:
            return sha256(file.read(segment.size)).digest()
