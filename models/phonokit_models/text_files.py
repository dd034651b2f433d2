"""Text as editors and spreadsheets save it: UTF-8, UTF-16 or UTF-32 with or without a mark, or Windows' own."""

import codecs
from pathlib import Path
from typing import TextIO

from phonokit_core.errors import PhonokitError

MOST_BYTES = 1 << 20  # Of a file that is read whole: a header, or settings.
_SNIFFED_BYTES = 1 << 16
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


def open_text(path: Path) -> TextIO:
    """Every kind of line end reads as a newline."""
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    return path.open(encoding=_encoding(head), errors="replace")


def read_text(path: Path) -> str:
    if path.stat().st_size > MOST_BYTES:
        raise PhonokitError(f"{path} is larger than {MOST_BYTES >> 20} MB, which no such file is. Check its name.")
    with open_text(path) as file:
        return file.read(MOST_BYTES).lstrip("\ufeff").rstrip("\x1a")


def _encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
