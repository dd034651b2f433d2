"""Lets CPython and CircuitPython run viper source: pointers are plain buffers, and numba compiles the loops if it can.

MicroPython never imports this module. Its compiler knows these names. A viper loop can use a constant only if its own
module defines it with `const`, so some of core's constants are repeated beside the loops.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from phonokit_core.protocols import Values

    ptr8 = Values
    ptr16 = Values
    ptr32 = Values
    _Loop = TypeVar("_Loop", bound=Callable[..., object])
else:
    ptr8 = ptr16 = ptr32 = object

try:
    import numba

    COMPILER = "numba"
except ImportError:
    COMPILER = "python"


def const(value: int) -> int:
    return value


class micropython:
    @staticmethod
    def viper(loop: "_Loop") -> "_Loop":
        return numba.njit(cache=True)(loop) if COMPILER == "numba" else loop
