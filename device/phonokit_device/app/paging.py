"""Reads a plan for a board whose heap is short. The network's weights go to a file, and are read back on each tick."""

from phonokit_device.plans import FileReader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def read(board: "Any", path: str) -> "Any":
    """The decoded plan."""
    with open(path, "rb") as file:
        reader = _PagingReader(file, path)
        board.page_file = reader.page_file = open(board.home + "/pages", "w+b")  # noqa: SIM115
        return reader.value()


class _PagingReader(FileReader):
    """Each of a network's layers is given as a `_Later`: all at once would not fit."""

    def __init__(self, file: "Any", path: str) -> None:
        super().__init__(file)
        self.path = path
        self.page_file: Any = None
        self.page: Any = memoryview(b"")
        self.layers: dict[Any, Any] = {}  # Those of one shape are the same in the heap.

    def layer(self) -> "Any":
        at = self.file.seek(0, 1)
        self.value()
        return _Later(self, at)


class _Later:
    def __init__(self, reader: _PagingReader, at: int) -> None:
        self._reader, self._at = reader, at
        self.page_file = reader.page_file

    def read(self) -> "Any":
        reader = self._reader
        with open(reader.path, "rb") as reader.file:
            reader.file.seek(self._at)
            return reader.value()

    def page_out(self, run: "Any", weights: bytearray, p: "Any") -> "Any":
        """Append a built layer to the page file. Gives it as views of the buffer that it must be read into."""
        reader, first = self._reader, 4 * len(p)
        size = first + len(weights) + -len(weights) % 4
        for data in (p, weights, bytes(-len(weights) % 4)):
            self.page_file.write(data)
        if size > len(reader.page):
            reader.page = memoryview(bytearray(size))
        page = reader.page[:size]
        return reader.layers.setdefault((first, size), (run, page[first:], page, page))
