"""`sim:cortex-m4`: real MicroPython on QEMU's Cortex-M4, with a virtual radio if it is asked for."""

from pathlib import Path

from phonokit_hil.qemu import HEAP_BYTES, QemuBoard, system_arguments

__all__ = ["ARCHITECTURE", "HEAP_BYTES", "INSTRUCTIONS_PER_TICK", "MEMORY", "NAME", "emulate", "start"]

NAME = "sim:cortex-m4"
ARCHITECTURE = "armv7emsp"
INSTRUCTIONS_PER_TICK = 40
MEMORY = "cortex-m4.img"


def _arguments(firmware: Path, memory: Path) -> list[str]:
    return [*system_arguments("mps2-an386", memory), "-kernel", str(firmware)]


_BOARD = QemuBoard("cortex-m4", ARCHITECTURE, "qemu-system-arm", _arguments, INSTRUCTIONS_PER_TICK, has_radio=True)
start, emulate = _BOARD.start, _BOARD.emulate
