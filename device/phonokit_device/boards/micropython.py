"""Any MicroPython board with the viper emitter, reached over the serial line of its REPL."""
# mypy: disable-error-code="attr-defined, union-attr"

import gc
import sys
import time

import micropython

# The heap is never compacted, and is collected only when full. By then lasting objects lie strewn all over it, and
# no table or frame fits in one piece. So collect very often while they are being made, from the first import on.
_LOADING_BYTES = 512
gc.threshold(_LOADING_BYTES)

from phonokit_device.kernels import Kernels  # noqa: E402
from phonokit_device.kernels.products import KIND  # noqa: E402
from phonokit_device.runtime import Runtime  # noqa: E402

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Board:
    window = 1  # Serial buffers can be smaller than one frame, so nothing may arrive while the board computes.
    linux = False

    def __init__(self) -> None:
        self.kernels = Kernels()
        self.write = sys.stdout.buffer.write
        self._resident = tuple(sys.modules)
        self._ticks = 0
        self._then = time.ticks_cpu()

    def readinto(self, buffer: memoryview) -> int:
        self.busy_ticks()  # Often enough that the counter cannot wrap unseen.
        return sys.stdin.buffer.readinto(buffer)

    def unload(self) -> None:
        for name in sorted(sys.modules, reverse=True):  # Each before its package.
            if name.startswith("phonokit_") and name not in self._resident:
                package, _, module = name.rpartition(".")
                del sys.modules[name]
                delattr(sys.modules[package], module)

    def loading(self, active: bool) -> None:
        gc.collect()
        gc.threshold(_LOADING_BYTES if active else gc.mem_free() * 2 // 3)

    def describe(self) -> "dict[str, Any]":
        return {
            "board": sys.implementation._machine,
            "interpreter": "MicroPython " + ".".join(str(part) for part in sys.implementation.version[:3]),
            "kernels": "viper",
            "network": KIND,
        }

    def busy_ticks(self) -> int:
        now = time.ticks_cpu()
        self._ticks += time.ticks_diff(now, self._then)
        self._then = now
        return self._ticks

    def heap_bytes(self) -> int:
        gc.collect()
        return gc.mem_alloc()


def main() -> None:
    micropython.kbd_intr(-1)  # Byte 3 is data here, not Ctrl-C.
    try:
        Runtime(Board()).serve()
    finally:
        gc.threshold(-1)
        micropython.kbd_intr(3)
