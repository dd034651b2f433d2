"""A text table's rows. A cell that is not what its column holds is an error, unless only a footer follows."""

from collections.abc import Iterable, Iterator
from math import nan

from phonokit.recordings.readers.cells import CLOCK, NUMBER, kind_of, value_of
from phonokit.recordings.readers.layout import Layout, is_comment
from phonokit_core.errors import PhonokitError

_LONGEST_FOOTER = 20


class Rows:
    """Gives each row's line, its cells, and the values of the wanted columns. It may be given the lines in pieces."""

    def __init__(self, layout: Layout, columns: list[int]) -> None:
        self._layout, self._columns = layout, columns
        self.line = len(layout.preamble)
        self.footer: list[str] = []  # What is wrong with each line since the last row.

    def parse(self, lines: Iterable[str]) -> Iterator[tuple[int, list[str], list[float]]]:
        layout = self._layout
        for line in lines:
            self.line += 1
            cells = layout.cells(line)
            if not any(cells) or is_comment(line) or cells == layout.header:
                continue
            cells += [""] * (len(layout.kinds) - len(cells))
            try:
                values = [self._value(cells, column) for column in self._columns]
                if any(kind_of(cell) == NUMBER for cell in cells[max(len(layout.kinds), len(layout.header)) :]):
                    raise ValueError("there are more cells than in the other rows")
            except ValueError as error:
                self.footer.append(f"{layout.path}, line {self.line}: {error}. Correct or delete that row.")
                if len(self.footer) <= _LONGEST_FOOTER:
                    continue
            if self.footer:
                raise PhonokitError(self.footer[0])
            yield self.line, cells, values

    def warnings(self) -> tuple[str, ...]:
        warning = f"{self._layout.path} ends with {len(self.footer)} line(s) that are no rows. They were left out."
        return (warning,) if self.footer else ()

    def _value(self, cells: list[str], column: int) -> float:
        cell, expected = cells[column], self._layout.kinds[column]
        try:
            if {kind_of(cell), expected} == {NUMBER, CLOCK}:
                raise ValueError
            return value_of(cell, self._layout.decimal) if cell else nan
        except ValueError:
            raise ValueError(
                f"{cell[:40]!r} is not a {'time' if expected == CLOCK else 'number'} like the others"
            ) from None
