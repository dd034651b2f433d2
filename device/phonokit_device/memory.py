"""A board's heap is never compacted. What is made among garbage lies scattered, and splits the free room for good."""
# mypy: disable-error-code="attr-defined"

import gc

_GARBAGE_BYTES = 4096
_NEARLY_FULL_BYTES = 20 * 1024  # Free, in holes of which many are too small for anything.


def is_nearly_full() -> bool:
    return hasattr(gc, "mem_free") and gc.mem_free() < _NEARLY_FULL_BYTES


class Tidily:
    """In this context, MicroPython collects garbage often, unless the program has set a threshold of its own."""

    def __enter__(self) -> None:
        self._in_charge = hasattr(gc, "threshold") and gc.threshold() < 0
        if self._in_charge:
            gc.collect()
            gc.threshold(_GARBAGE_BYTES)

    def __exit__(self, *error: object) -> None:
        if self._in_charge:
            gc.threshold(-1)
