"""Care for a board's small heap: collect garbage at the right times, and read samples where they lie.

The heap is never compacted. What is made among garbage lies scattered, and splits the free room for good.
"""
# mypy: disable-error-code="attr-defined"

import gc
from array import array

from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_GARBAGE_BYTES = 4096
_NEARLY_FULL_BYTES = 20 * 1024  # Free, in holes of which many are too small for anything.


def is_nearly_full() -> bool:
    return hasattr(gc, "mem_free") and gc.mem_free() < _NEARLY_FULL_BYTES


class CollectingOften:
    """In this context, MicroPython collects garbage often, unless the program has set a threshold of its own."""

    def __enter__(self) -> None:
        self._in_charge = hasattr(gc, "threshold") and gc.threshold() < 0
        if self._in_charge:
            gc.collect()
            gc.threshold(_GARBAGE_BYTES)

    def __exit__(self, *error: object) -> None:
        if self._in_charge:
            gc.threshold(-1)


def bytes_of(samples: "Any") -> memoryview:
    """The bytes of a buffer of int16, with no copy where that can be avoided."""
    try:
        view = samples if isinstance(samples, memoryview) else memoryview(samples)
    except (TypeError, ValueError):
        view = None
    if view is None or isinstance(samples, str):
        raise _wrong_buffer(type(samples).__name__)
    if hasattr(view, "format"):  # Only CPython tells.
        if view.format not in ("h", "<h", "=h", "B"):
            raise _wrong_buffer(f"items of the type '{view.format}'")
        return memoryview(view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes())
    if isinstance(samples, array) and repr(samples[:0]) not in ("array('h')", "array('B')"):
        raise _wrong_buffer(repr(samples[:0]))
    width = 1 if isinstance(samples, (bytes, bytearray)) else len(bytes(view[:1]))
    if width > 2 or (width == 2 and view[0] > 32767):
        raise _wrong_buffer("wider or unsigned items")
    if width < 2 or hasattr(view, "cast"):
        return view if width < 2 else view.cast("B")
    import uctypes

    return memoryview(uctypes.bytearray_at(uctypes.addressof(view), 2 * len(view)))


def _wrong_buffer(what: str) -> PhonokitError:
    return PhonokitError(f"Samples must be signed 16-bit integers, not {what}. Give an array('h'), or its bytes.")
