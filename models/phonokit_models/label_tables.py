"""The CSV tables that label the data sets, as scripts and spreadsheets save them."""

import csv
from math import isfinite
from pathlib import Path
from typing import Any

from phonokit_core.errors import PhonokitError
from phonokit_models.text_files import open_text


def read_columns(path: Path, **columns: type) -> list[tuple[Any, ...]]:
    """The named columns of each row, as `str` or `float`; nothing if the file does not exist.

    The header is the first line that has them all, in any letter case, separated by commas, semicolons or tabs.
    """
    if not path.exists():
        return []
    lines, names = read_lines(path), [name.lower() for name in columns]
    for number, line in enumerate(lines, 1):
        for separator in ",;\t":
            header = [cell.lower() for cell in _cells(line, separator)]
            if set(names) <= set(header):
                kinds = [(header.index(name), name, kind) for name, kind in zip(names, columns.values(), strict=True)]
                rows = [(at, _cells(text, separator)) for at, text in enumerate(lines[number:], number + 1)]
                return [tuple(_value(path, at, row, *kind) for kind in kinds) for at, row in rows if any(row)]
    raise PhonokitError(f"{path} has no header with the columns {', '.join(columns)}. Add one.")


def read_lines(path: Path) -> list[str]:
    with open_text(path) as file:
        return file.read().splitlines()


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _value(path: Path, line: int, row: list[str], index: int, name: str, kind: type) -> Any:
    text = row[index] if index < len(row) else ""
    try:
        if kind is str or isfinite(float(text)):
            return kind(text)
    except ValueError:
        pass
    raise PhonokitError(
        f"{path}, line {line}: {name} is {text!r}. Write a number with a decimal point, or drop the row."
    )
