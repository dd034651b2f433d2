"""MicroPython's `machine`: `Pin`, `I2S`, `ADC` and `Timer`.

Under CPython, a test gives it a `clock`, a `SOUND` file, a `signal` for the ADC, and calls the timer's callback.
"""

import time

try:
    from umachine import mem32, reset  # noqa: F401
except ImportError:
    pass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

clock: "Any" = time
SOUND = "/rom/i2s.raw"  # Frames just as `readinto` gives them. It is played in a loop.
_PINS = 49


class Pin:
    def __init__(self, name: "int | str") -> None:
        if not isinstance(name, int) or name >= _PINS:
            raise ValueError("invalid pin")
        self.name = name


class I2S:
    """Blocking reads from a ring that fills in real time. When that is full, it silently drops what comes."""

    RX, MONO, STEREO = 0, 0, 1
    drift = 0  # Of the microphone's clock, in thousandths.

    def __init__(self, id: int, *, sck: Pin, ws: Pin, sd: Pin, **settings: int) -> None:
        if sorted(settings) != ["bits", "format", "ibuf", "mode", "rate"] or settings["bits"] not in (16, 32):
            raise ValueError("invalid settings")
        self._ring = bytearray(settings["ibuf"])  # The real one takes this from the heap too.
        self._frame_bytes = settings["bits"] // 8 * (1 + settings["format"])
        self._rate = settings["rate"] * (1000 + self.drift) // 1000
        self._file = open(SOUND, "rb")  # noqa: SIM115
        self._length = self._file.seek(0, 2) // self._frame_bytes
        self._held: list[list[int]] = []  # Stretches of the sound, as first frame and count.
        self._next = self._phase = self._count = 0
        self._then = clock.ticks_us()

    def readinto(self, buffer: memoryview) -> int:
        at = 0
        while at < len(buffer):
            self._fill()
            missing = min((len(buffer) - at) // self._frame_bytes, len(self._ring) // 16) - self._count
            if missing > 0:
                clock.sleep_ms(-(-1000 * missing // self._rate))
                continue
            stretch = self._held[0]
            first = stretch[0] % self._length
            count = min(stretch[1], (len(buffer) - at) // self._frame_bytes, self._length - first)
            self._file.seek(first * self._frame_bytes)
            at += self._file.readinto(buffer[at : at + count * self._frame_bytes])
            stretch[0] += count
            stretch[1] -= count
            self._count -= count
            if not stretch[1]:
                self._held.pop(0)
        return at

    def deinit(self) -> None:
        self._file.close()

    def _fill(self) -> None:
        now = clock.ticks_us()
        due, self._phase = divmod(self._phase + clock.ticks_diff(now, self._then) * self._rate, 1_000_000)
        if kept := min(due, len(self._ring) // 8 - self._count):
            self._count += kept
            if self._held and self._held[-1][0] + self._held[-1][1] == self._next:
                self._held[-1][1] += kept
            else:
                self._held.append([self._next, kept])
        self._next, self._then = self._next + due, now


class ADC:
    signal: "Any" = None  # From a pin's name to its level now.

    def __init__(self, pin: Pin) -> None:
        self._pin = pin.name

    def read_u16(self) -> int:
        return int(ADC.signal(self._pin))


class Timer:
    PERIODIC = 1
    running: "Any" = None

    def __init__(self, id: int) -> None:
        self.freq = 0

    def init(self, *, mode: int, freq: int, callback: "Any") -> None:
        Timer.running, self.freq, self.callback = self, freq, callback

    def deinit(self) -> None:
        Timer.running = None
