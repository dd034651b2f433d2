"""Which reference belongs to which recording."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.results import rhythm_of
from phonokit.recordings.finding import PULL_MARKER, STUDY_MARKER, TEXT_SUFFIXES, is_pulled_run
from phonokit.recordings.opening import open_source, reader_of, unreadable
from phonokit.recordings.readers.text import looks_like_signal
from phonokit.recordings.roles import Roles, parse_roles, roles_of
from phonokit.studies.reference_tables import ECG, Reference, read_table, record_key
from phonokit.studies.workers import Task
from phonokit_core.errors import PhonokitError

_TAGS = ("beats", "ecg", "rr", "ibi", "hr", "polar", "ref", "reference")  # The most exact first.
_TAGGED = re.compile(rf"(.+)[._ -]({'|'.join(_TAGS)})")
_SHARED = ("beats", "r_peaks")  # Tables for all the recordings of a folder.
_TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".tcx")


def record_name(file: str | Path) -> str:
    path = Path(file)
    return path.stem if path.is_file() else path.name


def ecg_reference(result: Analysis) -> Reference:
    return Reference(ECG, rhythm_of(result), True, result.warnings)


class Finder:
    """`given` is a file, a folder to look in, or None to look beside each recording."""

    def __init__(self, given: Path | None, given_rate_hz: float | None, channels: Roles, rate_hz: float | None) -> None:
        self._given, self._given_rate_hz, self._channels, self._rate_hz = given, given_rate_hz, channels, rate_hz
        self._table, self._listing = cache(self._read_table), cache(_listing)
        self._is_file = given is not None and not given.is_dir()
        if given is not None and self._is_file:
            self._table(given)

    def without_references(self, files: Sequence[str]) -> list[str]:
        """An ECG that lies beside its recording is found by a search too."""
        used = {path.resolve() for file in files for path in self._named_for(file)}
        used |= {self._given.resolve()} if self._given else set()
        return [file for file in files if Path(file).resolve() not in used] or list(files)

    def find(self, file: str) -> tuple[str, Reference | Task]:
        """Where it is, and the reference, or the analysis that will give it."""
        has_channel = self._channels is not None and "ecg" in parse_roles(self._channels)
        if self._given is not None and self._is_file:
            if found := self._from(self._given, file):
                return str(self._given), found
            raise PhonokitError(f"{self._given} has no rows for the record {record_name(file)}. Add them.")
        if self._given is not None or not has_channel:
            for path in (*self._named_for(file), *self._shared(file)):
                if found := self._from(path, file):
                    return str(path), found
        if self._given is None and (has_channel or "ecg" in roles_of(open_source(file, self._rate_hz), self._channels)):
            return file, Task(file, {"method": "ecg", "channels": self._channels, "rate": self._rate_hz})
        raise PhonokitError(
            f"{file} has no reference. Give one with --reference, name its ECG with --channels, "
            f"or put {record_name(file)}_rr.csv in {self._folder(file)}."
        )

    def _folder(self, file: str) -> Path:
        return self._given if self._given is not None and not self._is_file else Path(file).parent

    def _named_for(self, file: str) -> Iterator[Path]:
        folder, stem = self._folder(file), record_name(file).lower()
        names = [stem, re.sub(r"[._ -](pcg|sound|audio)$", "", stem)]
        if is_pulled_run(Path(file)):
            names.append(Path(file).resolve().parent.name.lower())
        for name in dict.fromkeys(names):
            for tag in (*_TAGS, ""):
                for path in self._listing(folder).get((name, tag), ()):
                    is_other = path.resolve() != Path(file).resolve()
                    if is_other and (tag or self._given or _is_table(path)):
                        yield path

    def _shared(self, file: str) -> Iterator[Path]:
        """What phonokit wrote itself is no reference."""
        folder = self._folder(file)
        if not any((folder / marker).exists() for marker in (PULL_MARKER, STUDY_MARKER)):
            paths = (path for name in _SHARED for path in self._listing(folder).get((name, ""), ()))
            yield from (path for path in paths if path.suffix.lower() in TEXT_SUFFIXES)

    def _read_table(self, path: Path) -> dict[str | None, Reference] | None:
        try:
            is_table = path.suffix.lower() == ".tcx" or reader_of(str(path)) == "text"
            return read_table(path, self._given_rate_hz) if is_table else None
        except OSError as error:
            raise unreadable(str(path), error) from error

    def _from(self, path: Path, file: str) -> Reference | Task | None:
        if (table := self._table(path)) is not None:
            names = (None, *map(record_key, (file, Path(file).name, record_name(file))))
            return next((table[name] for name in names if name in table), None)
        source = open_source(path, self._given_rate_hz)
        roles = roles_of(source, None)
        if "ecg" not in roles and source.channels > 1:
            raise PhonokitError(f"{path} has {source.channels} channels, and none is labelled ECG. Label or export it.")
        channels = roles if "ecg" in roles else ["ecg"]
        return Task(str(path), {"method": "ecg", "channels": channels, "rate": self._given_rate_hz})


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and not looks_like_signal(path)


def _listing(folder: Path) -> dict[tuple[str, str], list[Path]]:
    """A folder's files, by the record that they name, and their tag."""
    found: dict[tuple[str, str], list[Path]] = {}
    for path in sorted(folder.glob("*")):
        if path.is_file() and path.suffix.lower() not in (".dat", ".html", ".json", ".pdf", ".png", ".xlsx"):
            tagged = _TAGGED.fullmatch(stem := path.stem.lower())
            found.setdefault((tagged[1], tagged[2]) if tagged else (stem, ""), []).append(path)
    return found
