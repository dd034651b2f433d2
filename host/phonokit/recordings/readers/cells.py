"""What a table's cell holds: a number, a time of day, nothing, or text."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from math import isfinite, nan

NUMBER, CLOCK, EMPTY, TEXT = "number", "clock", "empty", "text"

_NOTHING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nil", "-", "--", "?", "inf", "+inf", "-inf"}
_SPACES = str.maketrans({"\u2212": "-", "\xa0": None, "\u202f": None, "\u2009": None, "'": None, "\u2019": None})
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+|\d{1,3}([., ]\d{3})+([.,]\d+)?)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark} ]\d{{3}})+", re.ASCII) for mark in ".,"}
_CLOCK = re.compile(
    r"(?:\d[^:]{4,20}?[ T]+)??(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:[.,]\d+)?) ?([ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)


def clean(cell: str) -> str:
    """Without the spaces, quotes and spreadsheet's `="..."` around it."""
    text = (cell if cell.isascii() else cell.translate(_FULL_WIDTH)).strip().strip("\ufeff\x1a\0")
    return (text[1:] if text.startswith('="') else text).strip("'\"").strip()


def kind_of(cell: str) -> str:
    if cell.lower() in _NOTHING:
        return EMPTY
    return NUMBER if _NUMBER.fullmatch(cell.translate(_SPACES)) else CLOCK if _clock(cell) else TEXT


def value_of(cell: str, decimal: str) -> float:
    """A time is in seconds; NaN is nothing. Raises ValueError for text, or a number with the other decimal mark."""
    kind = kind_of(cell)
    if kind != NUMBER:
        if kind == TEXT:
            raise ValueError(cell)
        return nan if kind == EMPTY else _seconds(cell)
    other = "," if decimal == "." else "."
    whole, point, rest = cell.translate(_SPACES).partition(decimal)
    if _THOUSANDS[other].fullmatch(whole):
        whole = whole.replace(other, "").replace(" ", "")
    elif other == "." and not point:  # A point is never anything else.
        return float(whole)
    value = float(f"{whole}.{rest}" if point else whole)
    return value if isfinite(value) else nan


def decimal_mark(columns: Iterable[list[str]]) -> str:
    """Raises ValueError, with a cell, if its mark may part decimals or thousands and nothing shows which."""
    proven, doubtful = set(), []
    for column in columns:
        numbers = [cell.translate(_SPACES) for cell in column if kind_of(cell) == NUMBER]
        for cell in numbers:
            mark = cell[max(cell.rfind("."), cell.rfind(","))]
            if mark in ".," and cell.count(mark) > 1:
                proven.add("," if mark == "." else ".")
            elif mark in ".," and not _THOUSANDS[mark].fullmatch(cell):
                proven.add(mark)
        doubtful += [cell for cell in numbers if "," in cell]
        marked = [cell for cell in numbers if "." in cell]
        could_be_thousands = all(re.fullmatch(r"-?[1-9]\.\d{3}", cell) for cell in marked)
        if could_be_thousands and any(re.fullmatch(r"-?\d{3}", cell) for cell in numbers):  # Such as 987 beside 1.012.
            doubtful += marked
    if doubtful and not proven:
        raise ValueError(doubtful[0])
    return "," if "," in proven else "."


def _clock(cell: str) -> re.Match[str] | None:
    return _CLOCK.fullmatch(cell.strip("[]"))


def _seconds(cell: str) -> float:
    """Only ISO dates are read. Of any other, the time of day is enough, so 01/02 need not be guessed."""
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", cell):
        moment = datetime.fromisoformat(cell.upper().removesuffix(" UTC"))
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    match = _clock(cell)
    assert match is not None
    hours, minutes, seconds, half = match.groups()
    if hours is None and (half or cell.strip("[]")[: match.start(2)]):
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return 3600 * hour + 60 * float(minutes) + float(seconds.replace(",", "."))
