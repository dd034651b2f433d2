"""Open a file of any format, or an array, as a `Source`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from phonokit.recordings.finding import find_recordings, is_pulled_run
from phonokit.recordings.readers import plugin
from phonokit.recordings.sources import RATE_LIMITS_HZ, SoundLike, Source, array_source, check_channels
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

# Each reader, how its files begin, and how their names end. The beginning counts first; `audio` tries the rest.
_READERS: tuple[tuple[str, tuple[bytes, ...], tuple[str, ...]], ...] = (
    ("audio", (b"RIFF", b"RF64", b"fLaC", b"OggS"), ()),
    ("edf", (b"\xffBIOSEMI",), (".edf", ".bdf", ".rec")),
    ("matlab", (b"MATLAB 5", b"MATLAB 7"), (".mat",)),
    ("numpy_files", (b"\x93NUMPY",), (".npy", ".npz")),
    ("wfdb", (), (".hea",)),
    ("text", (), (".csv", ".tsv", ".txt", ".tab", ".asc", ".dat")),
)


def open_source(sound: SoundLike | Source, rate_hz: float | None) -> Source:
    """`rate_hz` replaces a file's own. It is required where there is none."""
    if isinstance(sound, Source):
        return sound
    if isinstance(sound, str | os.PathLike):
        source = _file(single_recording(sound), rate_hz)
    else:
        source = array_source(sound, rate_hz)
    check_channels(source.label, source.channels)
    if not RATE_LIMITS_HZ[0] <= source.rate_hz <= RATE_LIMITS_HZ[1]:
        raise PhonokitError(
            f"{source.label} has a sample rate of {source.rate_hz:g} Hz. "
            f"Give the true rate, between {RATE_LIMITS_HZ[0]} and {RATE_LIMITS_HZ[1]} Hz."
        )
    return source


def single_recording(path: str | os.PathLike[str]) -> str:
    """The path itself, or the one recording in that folder."""
    first, *others = find_recordings([path])
    if others:
        raise PhonokitError(f"{path} holds {len(others) + 1} recordings. Give one of them, such as {first}.")
    return first


def reader_of(name: str) -> str:
    path = Path(name)
    if is_pulled_run(path):
        return "pulled"
    if not path.exists() and Path(name + ".hea").is_file():
        return "wfdb"
    if path.exists() and not path.is_file():
        raise PhonokitError(f"{name} is no ordinary file, and a recording is read twice. Save it to a file first.")
    with path.open("rb") as file:
        head, suffix = file.read(8), path.suffix.lower()
    if not head:
        raise PhonokitError(f"{name} is empty. Record or copy it again.")
    if suffix == ".dat" and path.with_suffix(".hea").is_file():
        return "wfdb"
    by_content = (reader for reader, beginnings, _ in _READERS if head.startswith(beginnings))
    return next(by_content, None) or next((reader for reader, _, suffixes in _READERS if suffix in suffixes), "audio")


def unreadable(name: str, error: OSError) -> PhonokitError:
    return PhonokitError(f"{error.filename or name}: {error.strerror}. Give the path of a readable file.")


def _read_built_in(name: str, rate_hz: float | None) -> Source:
    """A reader is imported only for its own files, since some of their libraries are slow to load."""
    source: Source = import_module(f"phonokit.recordings.readers.{reader_of(name)}").read(name, rate_hz)
    return source


def _file(name: str, rate_hz: float | None) -> Source:
    try:
        source = plugin.read(name, rate_hz) or _read_built_in(name, rate_hz)
    except OSError as error:
        raise unreadable(name, error) from error

    def blocks() -> Iterator[Floats]:
        try:
            yield from (block for block in source.blocks() if len(block))
        except OSError as error:
            raise unreadable(name, error) from error

    return replace(source, rate_hz=source.rate_hz if rate_hz is None else rate_hz, blocks=blocks)
