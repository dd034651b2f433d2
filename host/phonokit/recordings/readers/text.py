"""CSV and TSV files of samples. They are parsed once, into a temporary file, so that memory stays flat."""

import re
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from phonokit.recordings.readers.cells import CLOCK, NUMBER, TEXT, value_of
from phonokit.recordings.readers.columns import RATE_NAMES, is_time, source_of_columns
from phonokit.recordings.readers.layout import SNIFFED_LINES, Layout, read_layout
from phonokit.recordings.readers.rows import Rows
from phonokit.recordings.readers.timing import unwrapped
from phonokit.recordings.roles import meaning, words
from phonokit.recordings.sources import Source, block_rows, check_channels
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

_STATED_RATE = re.compile(
    rf"(?<![a-z])(?<!heart )(?<!bit )(?:{RATE_NAMES})\W*?(k?hz)?\W*?(\d+(?:[.,]\d+)?(?:e\+?\d+)?) *(k?hz)?", re.ASCII
)
# Columns of beats and rates: such a table is a reference or a result.
_NOT_SAMPLES = r"\b(record|run|file|bpm|hr|rr|ibi|nn|interval|beats?|peaks?|s [12]|r s|heart ?rate|pulse|start|onset)\b"


def looks_like_signal(path: Path) -> bool:
    """For a search: tables of labels, beats and results lie among recordings. A damaged one counts, to be reported."""
    try:
        layout = read_layout(path)
    except (OSError, PhonokitError):
        return path.suffix.lower() != ".txt" and meaning(path.stem) in ("heart", "ecg")
    labels = [label for label, kind in zip(layout.labels, layout.kinds, strict=True) if kind == NUMBER]
    if layout.sniffed_rows < SNIFFED_LINES / 4:
        return False
    if {"heart", "ecg"} & set(map(meaning, labels)):
        return True
    names = layout.labels if any(layout.labels) else [path.stem]
    is_long = layout.sniffed_rows > 0.9 * SNIFFED_LINES
    return is_long and TEXT not in layout.kinds and not any(re.search(_NOT_SAMPLES, words(name)) for name in names)


def read(name: str, rate_hz: float | None) -> Source:
    layout = read_layout(Path(name))
    columns = [index for index, kind in enumerate(layout.kinds) if kind in (NUMBER, CLOCK)]
    check_channels(name, len(columns))
    clocks = [at for at, column in enumerate(columns) if layout.kinds[column] == CLOCK]
    labels = ["time [s]" if at in clocks else layout.labels[column] for at, column in enumerate(columns)]
    rows, store = Rows(layout, columns), _Store(len(columns))
    last = np.full(len(clocks), np.nan)
    for chunk in _parsed(layout, columns, rows):
        for number, at in enumerate(clocks):
            chunk[:, at] = unwrapped(np.append(last[number], chunk[:, at]))[1:]
            last[number] = np.fmax.reduce(chunk[:, at], initial=last[number])
        store.add(chunk)
    if len(labels) == 1 and not is_time(labels[0]) and meaning(labels[0]) == "-" and len(words(labels[0]).split()) > 3:
        labels = [""]  # A title.
    source = source_of_columns(name, labels, store.chunks, rate_hz, _stated_rate_hz(layout))
    return replace(source, warnings=rows.warnings() + source.warnings)


def _stated_rate_hz(layout: Layout) -> float | None:
    if not (match := _STATED_RATE.search("".join(layout.preamble).lower().replace("_", " "))):
        return None
    thousands = match[2][-4:-3] == "," and "k" not in f"{match[1]}{match[3]}" and not match[2].startswith("0")
    number = value_of(match[2], "." if thousands or "," not in match[2] else ",")
    return number * (1000 if "khz" in (match[1], match[3]) else 1)


def _parsed(layout: Layout, columns: list[int], rows: Rows) -> Iterator[Floats]:
    lines = layout.lines()
    while chunk := list(islice(lines, block_rows(2 * len(layout.kinds)))):
        quick = None if rows.footer else _quickly(layout, chunk)
        if quick is None:
            yield np.reshape([values for _, _, values in rows.parse(chunk)], (-1, len(columns)))
        else:
            rows.line += len(chunk)
            yield quick


def _quickly(layout: Layout, lines: list[str]) -> Floats | None:
    """NumPy's parser, for lines that hold plain numbers and nothing else."""
    if set(layout.kinds) != {NUMBER}:
        return None
    if layout.decimal == ",":
        if layout.separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(lines, delimiter=layout.separator.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == len(layout.kinds) else None


class _Store:
    def __init__(self, width: int) -> None:
        self._width, self._file = width, tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, chunk: Floats) -> None:
        try:
            self._file.write(chunk.astype(np.float64).tobytes())
        except OSError as error:
            raise PhonokitError(
                f"{tempfile.gettempdir()}: {error.strerror}. Make room there, or set TMPDIR."
            ) from error

    def chunks(self) -> Iterator[Floats]:
        at = 0
        while True:
            self._file.seek(at)
            if not (data := self._file.read(8 * self._width * block_rows(self._width))):
                return
            at += len(data)
            yield np.frombuffer(data).reshape(-1, self._width)
