"""Long buffers of int16 values. Each is allocated once, with no temporary, since it may take most of the heap."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Zeros:
    def __init__(self, count: int) -> None:
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> "Any":
        return (0 for _ in range(self._count))


def zeros16(count: int) -> "Any":
    """Zeroed, as a view."""
    return memoryview(array("h", _Zeros(count)))
