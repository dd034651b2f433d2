"""WFDB records: a text header, and the files that it names. Dates, gains and checksums are not read."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from phonokit.recordings.readers.packed import int12, int24
from phonokit.recordings.sources import MOST_FRAME_BYTES, Source, block_rows, check_channels, no_rate, side_by_side
from phonokit_core.errors import PhonokitError
from phonokit_models.text_files import read_text
from phonokit_reference.filters import Floats


def _plain(kind: str, zero: int = 0) -> Callable[[bytes], np.ndarray]:
    return lambda data: np.frombuffer(data, kind, len(data) // np.dtype(kind).itemsize).astype(np.int64) - zero


# Each format's bits, and its decoder. The lowest value marks a missing sample.
_FORMATS: dict[int, tuple[int, Callable[[bytes], np.ndarray]]] = {
    16: (16, _plain("<i2")),
    24: (24, int24),
    32: (32, _plain("<i4")),
    61: (16, _plain(">i2")),
    80: (8, _plain("u1", 128)),
    160: (16, _plain("<u2", 32768)),
    212: (12, int12),
}
_SIGNAL = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?", re.ASCII)


class _Signal(NamedTuple):
    format: int
    per_frame: int
    start: int
    label: str


@dataclass(frozen=True)
class Header:
    """`rate_hz` is that of frames, and `frames` is 0 if the header does not say."""

    rate_hz: float | None
    frames: int
    files: dict[Path, list[_Signal]]


def header_path(name: str) -> Path:
    path = Path(name)
    if path.suffix.lower() == ".hea":
        return path
    return Path(name + ".hea") if Path(name + ".hea").is_file() or not path.name else path.with_suffix(".hea")


def read_header(name: str) -> Header:
    path = header_path(name)
    lines = [line.split() for line in read_text(path).splitlines() if line.strip() and line.lstrip()[0] != "#"]
    files: dict[Path, list[_Signal]] = {}
    try:
        record, count, *more = lines[0]
        if "/" in record:
            raise PhonokitError(f"{path} is a record of several segments. Give each segment's own header.")
        check_channels(str(path), int(count))
        for number in range(1, int(count) + 1):
            file, form, *fields = lines[number]
            signal = _signal(path, form, " ".join(fields[6:]))
            files.setdefault(path.with_name(Path(file.replace("\0", "")).name), []).append(signal)
        rate_hz = float(re.split(r"[/(]", more[0])[0]) if more else None
        return Header(rate_hz, int(more[1]) if more[1:] and more[1].isdecimal() else 0, files)
    except (IndexError, ValueError) as error:
        raise PhonokitError(f"{path} is not a WFDB header, or is damaged. Copy it again.") from error


def read(name: str, rate_hz: float | None) -> Source:
    header = read_header(name)
    if header.rate_hz is None and rate_hz is None:
        raise no_rate(name)
    signals = [signal for group in header.files.values() for signal in group]
    fastest = max(signal.per_frame for signal in signals)
    if 8 * fastest * len(signals) > MOST_FRAME_BYTES:
        raise PhonokitError(f"{name} claims {fastest} samples in each frame. Correct its header.")
    there = min(max(0, path.stat().st_size - one[0].start) * 8 // _bits(one) for path, one in header.files.items())
    frames = min(there, header.frames or there)
    step = 2 * max(1, block_rows(2 * fastest * len(signals)))  # Even, for format 212.

    def blocks() -> Iterator[Floats]:
        with ExitStack() as stack:
            files = [(stack.enter_context(path.open("rb")), group) for path, group in header.files.items()]
            for file, group in files:
                file.seek(group[0].start if frames else 0)
            for at in range(0, frames, step):
                count = min(step, frames - at)
                yield side_by_side([one for file, group in files for one in _next(file, group, count)])

    cut_short = f"{name} is shorter than its header says. Every whole frame was read."
    warnings = (cut_short,) if frames < header.frames else ()
    bits, labels = max(_FORMATS[signal.format][0] for signal in signals), tuple(signal.label for signal in signals)
    return Source(name, (header.rate_hz or 0) * fastest, len(signals), bits, blocks, warnings, labels)


def _signal(path: Path, form: str, label: str) -> _Signal:
    if not (match := _SIGNAL.fullmatch(form)):
        raise ValueError(form)
    number, per_frame, skew, start = (int(part or 0) for part in match.groups())
    if number not in _FORMATS or skew:
        raise PhonokitError(
            f"{path} has a signal in format {form}. Convert it to one of {', '.join(map(str, _FORMATS))}, without skew."
        )
    return _Signal(number, per_frame or 1, start, label)


def _bits(group: list[_Signal]) -> int:
    """The bits that one frame takes in this group's file."""
    return _FORMATS[group[0].format][0] * sum(signal.per_frame for signal in group)


def _next(file: BinaryIO, group: list[_Signal], frames: int) -> list[Floats]:
    (bits, decode), edges = _FORMATS[group[0].format], np.cumsum([signal.per_frame for signal in group])
    values = decode(file.read(-(-frames * _bits(group) // 8)))[: frames * edges[-1]] / 2.0 ** (bits - 1)
    if bits > 8 and not file.name.lower().endswith(".wav"):  # There, the lowest value is sound that was clipped.
        values[values == -1] = np.nan
    return [part.ravel() for part in np.split(values.reshape(frames, -1), edges[:-1], axis=1)]
