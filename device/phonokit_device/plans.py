"""From a plan, in a file or in pieces, to a running method."""

from phonokit_core import methods, plan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


def start(board: "Any", source: "str | list[bytes]", trace: "Any" = None) -> "Any":
    if not isinstance(source, str):
        return methods.create(plan.decode(source), board.kernels, trace)
    with open(source, "rb") as file:
        plan.check(_chunks(file))
        file.seek(plan.HEADER_SIZE)
        if board.pages:
            board.page_file = open(board.home + "/pages", "w+b")  # noqa: SIM115
        return methods.create(_FileReader(file, board.page_file).value(), board.kernels, trace)


def _chunks(file: "Any") -> "Iterator[bytes]":
    while chunk := file.read(256):
        yield chunk


class _FileReader(plan.Reader):
    """With a page file, each of a network's layers is given as a `_Later`: all at once would not fit."""

    def __init__(self, file: "Any", page_file: "Any") -> None:
        self.file, self.page_file = file, page_file
        self.page: Any = memoryview(b"")
        self.layers: dict[Any, Any] = {}  # Those of one shape are the same in the heap.

    def take(self, count: int) -> bytearray:
        data = bytearray(count)
        self.file.readinto(data)
        return data

    def item(self, key: str) -> "Any":
        at, value = self.file.seek(0, 1), self.value()
        return _Later(self, at) if key == "layers" and self.page_file else value


class _Later:
    def __init__(self, reader: _FileReader, at: int) -> None:
        self._reader, self._at = reader, at
        self.page_file = reader.page_file

    def read(self) -> "Any":
        self._reader.file.seek(self._at)
        return self._reader.value()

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
