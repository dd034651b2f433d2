"""Allocation, done once when a plan is loaded."""

import sys
from array import array

from phonokit_device.kernels import loops

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from phonokit_core.plan import Spec


def words(count: int) -> "Any":
    """Zeroed int32 values. A range has a length, so MicroPython allocates once, and needs no temporary."""
    buffer = array("i", range(count))
    loops.fill(buffer, count, 0)
    return buffer


class _Zeros:
    def __init__(self, count: int) -> None:
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> "Any":
        return (0 for _ in range(self._count))


def halves(count: int) -> "Any":
    """Zeroed int16 values, as a view. They too are allocated once, since they may take most of the heap."""
    return memoryview(array("h", _Zeros(count)))


def settings(*values: int) -> "Any":
    """A loop's parameters. One pointer is far cheaper to pass than many integers."""
    return array("i", values)


def shared(spec: "Spec", make: "Callable[[Spec], Any]") -> "Any":
    """What `make` builds from part of a plan: once, however many channels use it."""
    if "built" not in spec:
        spec["built"] = make(spec)
    return spec["built"]


def filter_taps(spec: "Spec") -> "Any":
    """The int16 `taps` as `correlate` takes them. For viper they stay in place, since they can be large."""
    data = spec["taps"].data
    loops.flip_signs(data, len(data))
    return data if sys.implementation.name == "micropython" else array("H", data)
