"""The care that MicroPython's and CircuitPython's heap needs."""
# mypy: disable-error-code="attr-defined"

import gc
import sys

from phonokit_device.boards import Board


class SmallHeapBoard(Board):
    _resident: "tuple[str, ...]" = ()

    def keep(self) -> None:
        self._resident = tuple(sys.modules)

    def unload(self, spared: "tuple[str, ...]") -> None:
        for name in sorted(sys.modules, reverse=True):  # Each before its package.
            if name.startswith("phonokit_") and name not in self._resident and name not in spared:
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
