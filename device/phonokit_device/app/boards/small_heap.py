"""The care that MicroPython's and CircuitPython's heap needs."""
# mypy: disable-error-code="attr-defined"

import gc
import sys

from phonokit_core import loading
from phonokit_device.app.boards import BaseBoard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_XTENSA = 9  # MicroPython's number for that architecture. RISC-V comes after it.


class SmallHeapBoard(BaseBoard):
    _resident: "tuple[str, ...]" = ()

    def keep_loaded(self) -> None:
        self._resident = tuple(sys.modules)

    def load_briefly(self, path: str) -> "Any":
        before, found = tuple(sys.modules), loading.load(path)
        if self.paging:
            self.unload(before)
        return found

    def unload(self, kept: "tuple[str, ...]" = ()) -> None:
        for name in sorted(sys.modules, reverse=True):  # Each before its package.
            is_ours = name.startswith("phonokit_") or name.startswith("_pk")
            if is_ours and name not in (kept or self._resident) and not _has_native_code(name):
                package, _, module = name.rpartition(".")
                del sys.modules[name]
                if hasattr(sys.modules.get(package), module):
                    delattr(sys.modules[package], module)

    def collect_often(self, active: bool) -> None:
        gc.collect()

    def heap_bytes(self) -> int:
        gc.collect()
        return gc.mem_alloc()

    def free_heap_bytes(self) -> int:
        return gc.mem_free()


def _has_native_code(name: str) -> bool:
    """On the ESP32 family, only a reset frees native code. A module that has any would pay for it at each import."""
    if getattr(sys.implementation, "_mpy", 0) >> 10 & 15 < _XTENSA:
        return False
    return ".kernels" in name or name.endswith(".conditioner") or name.endswith(".decimator")
