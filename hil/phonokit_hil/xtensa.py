"""`sim:xtensa`: real MicroPython on an Xtensa core under qemu-user, with the code emitter that the ESP32 uses."""

from phonokit_hil.qemu import QemuBoard

_BOARD = QemuBoard("xtensa", "xtensa", "qemu-xtensa", lambda firmware, memory: ["-cpu", "lx106", str(firmware)])
start, emulate = _BOARD.start, _BOARD.emulate
