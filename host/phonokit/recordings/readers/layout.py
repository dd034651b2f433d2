"""How a text table is laid out, found from its first lines: separator, decimal mark, title, header and units."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from phonokit.recordings.readers.cells import CLOCK, EMPTY, NUMBER, TEXT, clean, decimal_mark, kind_of
from phonokit_core.errors import PhonokitError
from phonokit_models.text_files import open_text

LONGEST_LINE = 1 << 16
SNIFFED_LINES = 1000
_COMMENT = ("#", "%", "//")
_ONE_COLUMN = "\x1f"
_UNIT = re.compile(
    r"[\[(].*[\])]|[mun\xb5\u03bc]?(s|sec|v)|seconds?|bpm|pa|g|au|a\.u\.|adu|nu|counts?|h*:?m+:s+.*|-|", re.I
)
_NO_NAME = re.compile(r"#[\w/]+[!?]|(\S+ )?-?(\d+[.,]\d+|\d{3,})( \S+)?|n/?a|nan|-?inf(inity)?|", re.I)

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """`kinds` and `labels` have one entry for each column; without a header, the labels are empty."""

    path: Path
    separator: str  # A space stands for any run of them.
    decimal: str
    preamble: list[str]  # The lines before the first row.
    header: Row
    labels: list[str]
    kinds: list[str]
    sniffed_rows: int

    def lines(self) -> Iterator[str]:
        return islice(_lines(self.path), len(self.preamble), None)

    def cells(self, line: str) -> Row:
        return _cells(line, self.separator)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line.lstrip())


def read_layout(path: Path) -> Layout:
    lines = list(islice(_lines(path), SNIFFED_LINES))
    if sum("\0" in line.strip("\0\n") for line in lines) > len(lines) / 4 or "".join(lines[:1]).startswith("PK\x03"):
        raise PhonokitError(f"{path} is not text. If it is a spreadsheet, save it as CSV.")
    layout = _laid_out(path, lines, _separator(lines))
    if layout.separator == "," and _has_decimal_commas(layout, lines):
        return _laid_out(path, lines, _ONE_COLUMN)
    if 1 < len(layout.header) < _width(layout.kinds):
        raise PhonokitError(
            f"{path}, line {len(layout.preamble) + 1}: there are more cells than the header has. "
            "If commas are also its decimal marks, save it with semicolons between the cells."
        )
    return layout


def _lines(path: Path) -> Iterator[str]:
    with open_text(path) as file:
        while line := file.readline(LONGEST_LINE):
            if len(line) == LONGEST_LINE:
                raise PhonokitError(f"{path} has a line of over {LONGEST_LINE} characters. Put each sample in a row.")
            yield line


def _cells(line: str, separator: str) -> Row:
    text = " ".join(line.split()) if separator == " " else line.rstrip("\n")
    return [clean(cell) for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]


def _separator(lines: list[str]) -> str:
    if lines and (stated := re.fullmatch(r'"?sep=([,;|\t ])"?[,;]*\n', lines[0].lstrip("\ufeff"), re.IGNORECASE)):
        return stated[1]
    numeric = [re.sub(r'"[^"]*"', "0", line).strip(" \n") for line in lines if re.search(r"\d", line)]
    body = [line for line in numeric if not is_comment(line)]
    body = body[len(body) // 3 :]

    def mostly(count: int) -> bool:
        return 2 * count > len(body)

    for separator in "\t;|":
        if mostly(sum(separator in line for line in body)):
            return separator
    spaced = [line.split() for line in body if not re.search(r", | ,", line) and kind_of(line) != CLOCK]
    if mostly(sum(len(row) > 1 and (TEXT not in map(kind_of, row) or "," not in "".join(row)) for row in spaced)):
        return " "
    return "," if any("," in line for line in body) else _ONE_COLUMN


def _width(kinds: list[str]) -> int:
    """As far as the last column of values."""
    return max((index + 1 for index, kind in enumerate(kinds) if kind in (NUMBER, CLOCK)), default=0)


def _kinds(rows: list[Row]) -> list[str]:
    """What each column mostly holds, in the rows that have a value and a usual length."""
    kinds = [found for row in rows if {NUMBER, CLOCK} & set(found := [kind_of(cell) for cell in row])]
    kinds = kinds[len(kinds) // 3 :]
    columns = [Counter(column) for column in zip_longest(*kinds)]
    return [
        max((EMPTY, NUMBER, CLOCK, TEXT), key=lambda kind: counts[kind] if kind != EMPTY else 0)
        for counts in columns
        if counts[None] < 0.95 * len(kinds)
    ]


def fits(row: Row, kinds: list[str]) -> bool:
    """Whether it is a row of the table, and no title, header or footer."""
    found = {kind_of(cell) for cell, kind in zip(row, kinds, strict=False) if kind in (NUMBER, CLOCK)}
    return TEXT not in found and bool(found - {EMPTY})


def _begins(rows: list[Row], at: int, kinds: list[str]) -> bool:
    """A title may be a number or a date, but then it fills no row, and a header follows."""
    if not fits(rows[at], kinds):
        return False
    found = [kind_of(cell) for cell in rows[at]] + [EMPTY] * len(kinds)
    is_full = all(one == kind for one, kind in zip(found, kinds, strict=False) if kind in (NUMBER, CLOCK))
    return is_full or fits(next((row for row in rows[at + 1 :] if any(row)), rows[at]), kinds)


def _is_damaged(row: Row, above: Row, kinds: list[str]) -> bool:
    """Whether it is a row with one bad cell, below a header."""
    columns = [at for at, kind in enumerate(kinds) if kind in (NUMBER, CLOCK)]
    if min(len(row), len(above)) < _width(kinds) or any(kind_of(above[at]) != TEXT for at in columns):
        return False
    bad = [row[at] for at in columns if kind_of(row[at]) != kinds[at]]
    return len(bad) == 1 and (len(columns) > 1 or bool(_NO_NAME.fullmatch(bad[0])))


def _laid_out(path: Path, lines: list[str], separator: str) -> Layout:
    rows = [[] if is_comment(line) else _cells(line, separator) for line in lines]
    kinds = _kinds(rows)
    first = next((at for at in range(len(rows)) if _begins(rows, at, kinds)), None)
    if first is None:
        raise PhonokitError(f"{path} has no rows of numbers in its first {SNIFFED_LINES} lines. Give a table of them.")
    if first > 1 and _is_damaged(rows[first - 1], rows[first - 2], kinds):
        first -= 1  # It must not pass for the header.
    while first and any(rows[first - 1]) and all(kind_of(cell) == EMPTY for cell in rows[first - 1]):
        first -= 1  # Samples that are missing from the start.
    if rows[first] == [str(index) for index in range(len(kinds))] or rows[first][:2] == ["", "0"]:
        if len(kinds) > 1 or rows[first + 1 : first + 2] != [["1"]]:
            first += 1  # These are pandas' names for columns that have none.
        above: list[Row] = []
    else:
        above = [
            _cells(line.lstrip("#%/ "), separator) for line in lines[:first] if not line.lower().startswith("sep=")
        ]
    body = [row for row in rows[first:] if fits(row, kinds)]
    try:
        decimal = decimal_mark(list(column) for column in zip_longest(*body, fillvalue=""))
    except ValueError as error:
        line = next((at for at, text in enumerate(lines[first:], first + 1) if str(error) in text), first + 1)
        raise PhonokitError(
            f"{path}, line {line}: the mark in {error} may part decimals or thousands. "
            "Save it with decimal points, and no thousands separators."
        ) from None
    header, labels = _header([row for row in above if re.search(r"\w", "".join(row))], len(kinds), _width(kinds))
    return Layout(path, separator, decimal, lines[:first], header, labels, kinds, len(body))


def _header(above: list[Row], columns: int, width: int) -> tuple[Row, list[str]]:
    """The last row above the table. If that holds units, they are joined to the names above them."""
    header, units = above[-1] if above else [], []
    if len(above) > 1 and len(above[-2]) >= width and all(map(_UNIT.fullmatch, header)):
        header, units = above[-2], header
    if len(header) < width or (width > 2 and not any(header[1:])):  # A title.
        return header if any(header[1:]) else header[:1], [""] * columns
    labels = [f"{name} [{unit}]" if unit else name for name, unit in zip_longest(header, units, fillvalue="")]
    return header, (labels + [""] * columns)[:columns]


def _has_decimal_commas(layout: Layout, lines: list[str]) -> bool:
    """Whether what looks like two columns of whole numbers is one."""
    body = [line.strip() for line in lines[len(layout.preamble) :] if fits(layout.cells(line), layout.kinds)]
    if len(layout.header) > 1 or not all(re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", line) for line in body):
        return False
    fractions = [line.partition(",")[2] for line in body]
    if any(re.match(r"-0,|.*,0\d|[^,]*$", line) for line in body):
        return True
    if len(body) >= 50 and max(map(len, fractions)) > 1:  # Among so many fractions, one would begin with 0.
        return False
    if not layout.header:
        raise PhonokitError(
            f"{layout.path}, line {len(layout.preamble) + 1}: {body[0]} may be one number or two. Add a header row."
        )
    return True
