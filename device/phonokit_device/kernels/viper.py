"""Lets CPython run viper source: pointers are plain buffers, and numba compiles the loops if it is installed.

MicroPython never imports this module. Its compiler knows these names.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

ptr8: TypeAlias = Any
ptr16: TypeAlias = Any
ptr32: TypeAlias = Any
_Loop = TypeVar("_Loop", bound=Callable[..., Any])

try:
    import numba

    COMPILER = "numba"
except ImportError:
    COMPILER = "python"


class micropython:
    @staticmethod
    def viper(loop: _Loop) -> _Loop:
        return numba.njit(cache=True)(loop) if COMPILER == "numba" else loop
