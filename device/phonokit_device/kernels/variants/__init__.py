"""Faster forms of some loops, for MicroPython. Each has the name of the plain loop, and gives the same bits.

`unrolled` and `nlms_unrolled` run on any core, `dsp` on a Cortex-M with DSP instructions, and `thumb` on the others.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType

_CPUID, _ID_ISAR2 = 0xE000ED00, 0xE000ED68
_CORTEX_M4, _CORTEX_M7 = 0xC24, 0xC27


def use_fastest(module_globals: "dict[str, object]", *variants: str) -> None:
    """Replace a module's loops with those of the same names in the first of `variants` that this board can run."""
    for variant in variants:
        if module := find(variant):
            for name in dir(module):
                if name in module_globals and not name.startswith("_"):
                    module_globals[name] = getattr(module, name)
            return


def find(variant: str) -> "ModuleType | None":
    """Its module, or None if it does not suit this board. Assembly is installed only for its architectures."""
    if sys.implementation.name != "micropython" or (variant == "dsp" and not _has_dsp()):
        return None
    try:
        return __import__(__name__ + "." + variant, None, None, ["*"])
    except ImportError:
        if variant.endswith("unrolled"):  # Some plain loops would overflow in viper.
            raise
        return None


def _has_dsp() -> bool:
    """MicroPython calls a Cortex-M3 armv7em too, although it has no SMLAD. On later cores, that is optional."""
    if not 6 <= sys.implementation._mpy >> 10 & 15 <= 8:
        return False
    from machine import mem32

    return bool(mem32[_CPUID] >> 4 & 0xFFF in (_CORTEX_M4, _CORTEX_M7) or mem32[_ID_ISAR2] >> 16 & 15 >= 3)
