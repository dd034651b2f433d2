"""Long buffers of int16 values. Each is allocated once, with no temporary, since it may take most of the heap."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


class _Zeros:
    def __init__(self, count: int) -> None:
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> "Iterator[int]":
        return (0 for _ in range(self._count))


def zeros16(count: int) -> memoryview:
    return memoryview(array("h", _Zeros(count)))
