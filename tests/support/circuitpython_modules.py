"""CircuitPython's own modules, from their documentation. They run under CPython, and on the emulated board.

python -S circuitpython_modules.py DRIVE   is a board whose data port is standard input and output.
"""

import gc
import select
import sys
import time
from array import array

UID = b"\xc0\xff\xee\x01"


class Module:
    def __init__(self, **members):
        for name, value in members.items():
            setattr(self, name, value)


class Serial:
    """With a timeout of 0, `readinto` gives only what is there."""

    def __init__(self, source, sink):
        self._source, self.write, self._byte = source, sink.write, bytearray(1)
        self._poll = select.poll()
        self._poll.register(source, select.POLLIN)

    @property
    def in_waiting(self):
        return len(self._poll.poll(0))

    def readinto(self, buffer):
        count = 0
        while count < len(buffer) and self.in_waiting:
            self._source.readinto(self._byte)
            buffer[count], count = self._byte[0], count + 1
        return count


class Microphone:
    """Records only during a call, which takes as long as its sound."""

    sound = None

    def __init__(self, *pins, sample_rate, bit_depth=16):
        self._rate, self._began = sample_rate, time.monotonic()

    def record(self, buffer, count):
        first = int((time.monotonic() - self._began) * self._rate)
        time.sleep(count / self._rate)
        buffer[:count] = array("H", (self.sound[at % len(self.sound)] for at in range(first, first + count)))
        return count

    def readinto(self, buffer):
        return self.record(buffer, len(buffer))

    def deinit(self):
        pass


def install(source, sink):
    usb_cdc = sys.modules["usb_cdc"] = Module(data=None)
    usb_cdc.enable = lambda console, data: setattr(usb_cdc, "data", Serial(source, sink) if data else None)
    sys.modules["supervisor"] = Module(runtime=Module(autoreload=True))
    sys.modules["microcontroller"] = Module(cpu=Module(uid=UID), reset=sys.exit)
    sys.modules["board"] = Module(A0=1, MICROPHONE_CLOCK=2, MICROPHONE_DATA=3)
    sys.modules["audiobusio"] = Module(PDMIn=Microphone)
    sys.modules["analogbufio"] = Module(BufferedIn=Microphone)
    if not hasattr(time, "monotonic_ns"):
        sys.modules["time"] = Module(monotonic_ns=lambda: time.ticks_us() * 1000, sleep=lambda _: time.sleep_ms(1))


if __name__ == "__main__":
    import os
    from pathlib import Path

    drive = Path(sys.argv[1])
    sys.path[0], sys.dont_write_bytecode = str(drive), True
    sys.implementation._machine = "Stand-in with nRF52840"
    gc.mem_alloc = gc.mem_free = lambda: 100_000
    Microphone.sound = array("H", drive.with_name("sound.raw").read_bytes())
    install(os.fdopen(0, "rb", 0), os.fdopen(1, "wb", 0))
    os.set_blocking(0, True)
    import phonokit_boot

    phonokit_boot.main.__defaults__ = ("", "", str(drive / "phonokit"))
    for script in ("boot.py", "code.py"):
        exec((drive / script).read_text(), {})
