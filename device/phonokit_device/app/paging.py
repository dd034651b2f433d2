"""Reads a plan for a board whose heap is short. The network's weights go to a file, and are read back on each tick."""

from phonokit_device.plans import FileReader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from io import BufferedIOBase

    from phonokit_core.protocols import Layer, Plan

    Built = tuple[Callable[..., None], memoryview, memoryview, memoryview]  # Its loop, weights, parameters and page.


def read(path: str, page_file: "BufferedIOBase") -> "Plan":
    """The decoded plan."""
    with open(path, "rb") as file:
        return _PagingReader(file, path, page_file).value()


class _PagingReader(FileReader):
    """Each of a network's layers is given as a `_PagedLayer`: all at once would not fit."""

    def __init__(self, file: "BufferedIOBase", path: str, page_file: "BufferedIOBase") -> None:
        super().__init__(file)
        self.path, self.page_file = path, page_file
        self.page = memoryview(b"")
        self.layers: dict[tuple[int, int], Built] = {}  # Those of one shape are the same in the heap.

    def layer(self) -> "_PagedLayer":
        at = self.file.seek(0, 1)
        self.value()
        return _PagedLayer(self, at)


class _PagedLayer:
    def __init__(self, reader: _PagingReader, at: int) -> None:
        self._reader, self._at = reader, at
        self.page_file = reader.page_file

    def read(self) -> "Layer":
        reader = self._reader
        with open(reader.path, "rb") as reader.file:
            reader.file.seek(self._at)
            return reader.value()

    def page_out(self, run: "Callable[..., None]", weights: bytearray, p: "array[int]") -> "Built":
        """Append a built layer to the page file. Gives it as views of the buffer that it must be read into."""
        reader, first = self._reader, 4 * len(p)
        size = first + len(weights) + -len(weights) % 4
        for data in (p, weights, bytes(-len(weights) % 4)):
            self.page_file.write(data)
        if size > len(reader.page):
            reader.page = memoryview(bytearray(size))
        page = reader.page[:size]
        return reader.layers.setdefault((first, size), (run, page[first:], page, page))
