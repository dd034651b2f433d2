"""Reads a plan for a board whose heap is short. The network's weights go to a file, and are read back on each tick."""

from phonokit_device.plans import FileReader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from io import BufferedIOBase

    from phonokit_core.protocols import Layer, Plan

    Built = tuple[Callable[..., None], memoryview, memoryview, memoryview]  # Its loop, weights, parameters and page.

_CHANNEL_BYTES = 16  # In a page: for each output channel, its parameters and the padding of its weights.


def open_pages(path: str) -> "BufferedIOBase":
    try:
        return open(path, "r+b")
    except OSError:
        return open(path, "w+b")


def read(path: str, page_file: "BufferedIOBase", on_write: "Callable[[], None] | None" = None) -> "Plan":
    """The decoded plan. `on_write` is called for each layer that is written, since a slow flash may take seconds."""
    with open(path, "rb") as file:
        return _PagingReader(file, path, page_file, on_write).value()


class _PagingReader(FileReader):
    """Each of a network's layers is given as a `_PagedLayer`: all at once would not fit."""

    def __init__(
        self, file: "BufferedIOBase", path: str, page_file: "BufferedIOBase", on_write: "Callable[[], None] | None"
    ) -> None:
        super().__init__(file)
        self.path, self.page_file, self.on_write = path, page_file, on_write
        self.page, self.page_bytes = memoryview(b""), 0
        self.page_at, self.unchanged = 0, True
        self.layers: dict[tuple[int, int], Built] = {}  # Those of one shape are the same in the heap.

    def layer(self) -> "_PagedLayer":
        at = self.file.seek(0, 1)
        layer = self.value()
        if "weights" in layer:  # A page that had to grow would stay in the heap beside the larger one.
            weights, channels = len(layer["weights"]), len(layer["bias"])
            self.page_bytes = max(self.page_bytes, weights + _CHANNEL_BYTES * (channels + 4))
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

    def page_at(self) -> int:
        """Where the next layer will lie in the page file."""
        return self._reader.page_at

    def page_out(self, run: "Callable[..., None]", weights: bytearray, p: "array[int]") -> "Built":
        """Put a built layer in the page file. Gives it as views of the buffer that it must be read into."""
        reader, file, first = self._reader, self.page_file, 4 * len(p)
        size = first + len(weights) + -len(weights) % 4
        if size > len(reader.page):
            reader.page = memoryview(bytearray(max(size, reader.page_bytes)))
        page = reader.page[:size]
        if reader.unchanged:  # Erasing flash is slow, and wears it. So the last start's file is kept if it is right.
            whole = file.readinto(page) == size
            reader.unchanged = whole and page[:first] == bytes(p) and page[first : first + len(weights)] == weights
            if not reader.unchanged:
                file.seek(reader.page_at)
        if not reader.unchanged:
            for data in (p, weights, bytes(-len(weights) % 4)):
                file.write(data)
            if reader.on_write:
                reader.on_write()
        reader.page_at += size
        return reader.layers.setdefault((first, size), (run, page[first:], page, page))
