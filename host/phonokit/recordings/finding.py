"""Which recordings a folder holds, and which files make up a recording."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from phonokit.recordings.readers import plugin, wfdb
from phonokit.recordings.readers.text import looks_like_signal
from phonokit_core.errors import PhonokitError

PULL_MARKER, LOG_FOLDER, LOG_SUFFIX = "pull.json", "log", ".pklog"
STUDY_MARKER = "tables.json"
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SUFFIXES = (
    *(".wav", ".rf64", ".w64", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff"),
    *(".hea", ".edf", ".bdf", ".mat", ".npy", ".npz"),
)


def find_recordings(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Folders are searched to any depth. Anything else is passed on as it is, for its reader to judge."""
    found = []
    for name in (os.fspath(path) for path in paths):
        if not os.path.isdir(name):  # noqa: PTH112  Path's raises for a name that is too long.
            found.append(name)
        elif inside := [str(path) for path in _search(Path(name), set())]:
            found += inside
        else:
            raise PhonokitError(f"{name} holds no recordings. Give a folder that does, or the files themselves.")
    return found


def is_pulled_run(path: Path) -> bool:
    """A run of a pull folder is named as if it were a file in it: night/run-0000002a."""
    return bool(re.fullmatch(r"run-[0-9a-f]{8}", path.name)) and (path.parent / PULL_MARKER).is_file()


def segment_paths(folder: Path, run: str = "*") -> list[Path]:
    paths = (folder / LOG_FOLDER).glob(f"*-{run}{LOG_SUFFIX}")
    return sorted(path for path in paths if re.fullmatch(r"\d{8}-[0-9a-f]{8}", path.stem))


def files_of(name: str) -> list[Path]:
    """All that is read for a recording."""
    path = Path(name)
    if is_pulled_run(path):
        return segment_paths(path.parent, path.name[4:])
    if (path.suffix.lower() in (".hea", ".dat") or not path.exists()) and wfdb.header_path(name).is_file():
        with suppress(OSError, PhonokitError):
            return [wfdb.header_path(name), *wfdb.read_header(name).files]
    return [path]


def _search(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # A link back up.
        return
    seen.add(folder.resolve())
    if (folder / PULL_MARKER).is_file():
        runs = {path.stem[9:]: None for path in segment_paths(folder) if path.stat().st_size}
        yield from (folder / f"run-{run}" for run in runs)
        return
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX", "~$")))
    except OSError as error:
        raise PhonokitError(f"{folder}: {error.strerror}. Make it readable, or move it away.") from error
    files = [path for path in entries if not path.is_dir()]
    parts = {part for path in files if path.suffix.lower() == ".hea" for part in files_of(str(path))[1:]}
    yield from (path for path in files if path not in parts and _is_recording(path))
    for path in entries:
        if path.is_dir():
            yield from _search(path, seen)


def _is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in TEXT_SUFFIXES:
        return path.is_file() and looks_like_signal(path)
    return suffix in _SUFFIXES or suffix in plugin.suffixes()
