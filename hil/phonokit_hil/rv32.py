"""`sim:rv32`: real MicroPython on QEMU's RISC-V, which runs the kernels of an ESP32-C3 or C6."""

import os
from pathlib import Path

from phonokit_hil.memory import MEMORY_BYTES
from phonokit_hil.qemu import QemuBoard, system_arguments

_FIRMWARE_BYTES = 16 << 20  # The machine has one RAM, so the firmware runs in the same file, after the memory.


def _arguments(firmware: Path, memory: Path) -> list[str]:
    os.truncate(memory, MEMORY_BYTES + _FIRMWARE_BYTES)
    loader = "loader,cpu-num=0,file=" + str(firmware).replace(",", ",,")
    return [*system_arguments("virt", memory), "-bios", "none", "-device", loader]


_BOARD = QemuBoard("rv32", "rv32imc", "qemu-system-riscv32", _arguments, instructions_per_tick=100)
start, emulate = _BOARD.start, _BOARD.emulate
