"""The care that MicroPython's and CircuitPython's heap needs."""
# mypy: disable-error-code="attr-defined"

import gc
import sys

from phonokit_core import loading
from phonokit_device.boards import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class SmallHeapBoard(Board):
    _resident: "tuple[str, ...]" = ()

    def keep(self) -> None:
        self._resident = tuple(sys.modules)

    def shed(self, unload: bool) -> None:
        if self.pages:
            for module in sys.modules.values():
                _drop_marked(module)
                for value in module.__dict__.values():
                    if isinstance(value, type):
                        _drop_marked(value)
            if unload:
                self.unload()
        loading.ONCE.clear()

    def borrow(self, path: str) -> "Any":
        before, found = tuple(sys.modules), loading.load(path)
        if self.pages:
            self.unload(before)
        return found

    def unload(self, spared: "tuple[str, ...]" = ()) -> None:
        loading.ONCE.clear()
        for name in sorted(sys.modules, reverse=True):  # Each before its package.
            if (name.startswith("phonokit_") or name.startswith("_pk")) and name not in (spared or self._resident):
                package, _, module = name.rpartition(".")
                del sys.modules[name]
                if hasattr(sys.modules.get(package), module):
                    delattr(sys.modules[package], module)

    def loading(self, active: bool) -> None:
        gc.collect()

    def heap_bytes(self) -> int:
        gc.collect()
        return gc.mem_alloc()

    def free_heap_bytes(self) -> int:
        return gc.mem_free()


def _drop_marked(holder: object) -> None:
    for name, value in list(getattr(holder, "__dict__", {}).items()):
        if value in loading.ONCE:
            setattr(holder, name, None)
