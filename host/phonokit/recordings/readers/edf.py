"""EDF, EDF+ and BDF. The file's size says how many records it has: a recorder that stops early leaves a wrong count."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonokit.recordings.readers.packed import int24
from phonokit.recordings.sources import MOST_FRAME_BYTES, Source, block_rows, check_channels, gap_blocks, side_by_side
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

_PART_BYTES = 256  # Of the fixed header, and of each signal's.
_BEFORE_COUNTS = 216  # Each signal's bytes in the fields that come before its samples per record.


@dataclass(frozen=True)
class _Header:
    width: int  # Bytes of a sample.
    records: int
    record_s: float
    interrupted: bool
    labels: list[str]
    counts: list[int]


def read(name: str, rate_hz: float | None) -> Source:
    header = _read_header(name)
    edges = np.cumsum([0, *header.counts])
    start, record_bytes = _PART_BYTES * (len(header.counts) + 1), int(edges[-1]) * header.width
    notes = [index for index, label in enumerate(header.labels) if label.endswith("DF Annotations")]
    signals = [index for index, count in enumerate(header.counts) if count and index not in notes]
    check_channels(name, len(signals))
    fastest = max(header.counts[index] for index in signals)
    if max(record_bytes, 2 * fastest * len(signals)) > MOST_FRAME_BYTES:
        raise PhonokitError(f"{name} claims records of over {MOST_FRAME_BYTES >> 20} MB. Export it with shorter ones.")
    records, rate = (Path(name).stat().st_size - start) // record_bytes, fastest / header.record_s
    timed = header.interrupted and bool(notes)
    step = 1 if timed else block_rows(fastest * len(signals))

    def blocks() -> Iterator[Floats]:
        due_s = None
        with Path(name).open("rb") as file:
            file.seek(start)
            for at in range(0, records, step):
                data = file.read(min(step, records - at) * record_bytes)
                if timed:
                    onset_s = _onset_s(name, data[edges[notes[0]] * header.width :])
                    missing = 0 if due_s is None else round((onset_s - due_s) * rate)
                    yield from gap_blocks(name, missing, rate, len(signals))
                    due_s = onset_s + header.record_s
                values = np.frombuffer(data, "<i2") if header.width == 2 else int24(data)
                rows = values.reshape(-1, edges[-1]) / 2.0 ** (8 * header.width - 1)
                yield side_by_side([rows[:, edges[index] : edges[index + 1]].ravel() for index in signals])

    warning = f"{name} holds {records} records, and its header says {header.records}. Every whole record was read."
    labels = tuple(header.labels[index] for index in signals)
    warnings = () if records == header.records else (warning,)
    return Source(name, rate, len(signals), 8 * header.width, blocks, warnings, labels)


def _read_header(name: str) -> _Header:
    try:
        with Path(name).open("rb") as file:
            fixed = file.read(_PART_BYTES)
            count = int(fixed[252:])
            parts = file.read(_PART_BYTES * max(count, 0))
        counts = [int(parts[_BEFORE_COUNTS * count + 8 * index :][:8]) for index in range(count)]
        record_s = float(fixed[244:252].replace(b",", b"."))
        if len(parts) < _PART_BYTES * count or min(counts) < 0 or not 1e-7 <= record_s < 1e8:
            raise ValueError
    except ValueError as error:
        raise PhonokitError(
            f"{name} is not an EDF file with signals, or its header is damaged. Export it again."
        ) from error
    records = int(fixed[236:244]) if fixed[236:244].strip().isdigit() else -1
    labels = [parts[16 * index :][:16].decode("latin-1").strip() for index in range(count)]
    return _Header(3 if fixed[0] == 0xFF else 2, records, record_s, fixed[193:197] == b"DF+D", labels, counts)


def _onset_s(name: str, notes: bytes) -> float:
    if not (match := re.match(rb"[+-]\d{1,12}(\.\d*)?(?=\x14)", notes)):
        raise PhonokitError(f"{name} has interruptions, and a record that does not say when it began. Export it again.")
    return float(match[0])
