"""The ESP32's `machine`, after the source of MicroPython 1.25's port: `Pin`, `I2S`, `ADC`, `Timer` and `WDT`.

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
PWRON_RESET, WDT_RESET = 1, 3
RESET_CAUSE = PWRON_RESET
_PINS = 49
_DMA_FRAMES = 256
_LOWEST_V = 0.14


class Pin:
    def __init__(self, name: "int | str") -> None:
        if not isinstance(name, int) or name >= _PINS:
            raise ValueError("invalid pin")
        self.name = name


class I2S:
    """DMA fills buffers of 256 frames in turn, and a read blocks until enough of them are whole. The queue holds one
    fewer than there are, and when it is full, the oldest is dropped in silence.
    """

    RX, MONO, STEREO = 0, 0, 1
    drift = 0  # Of the microphone's clock, in thousandths.
    memory = bytearray()  # The real one's lies outside the heap, which is then so much smaller.

    def __init__(self, id: int, *, sck: Pin, ws: Pin, sd: Pin, **settings: int) -> None:
        if sorted(settings) != ["bits", "format", "ibuf", "mode", "rate"] or settings["bits"] not in (16, 32):
            raise ValueError("invalid settings")
        buffers = max(2, settings["ibuf"] // (8 * _DMA_FRAMES))
        if len(I2S.memory) != buffers * 8 * _DMA_FRAMES:
            I2S.memory = bytearray(buffers * 8 * _DMA_FRAMES)
        self._queue_frames = (buffers - 1) * _DMA_FRAMES
        self._frame_bytes = settings["bits"] // 8 * (1 + settings["format"])
        self._rate = settings["rate"] * (1000 + self.drift) // 1000
        self._file = open(SOUND, "rb")  # noqa: SIM115
        self._length = self._file.seek(0, 2) // self._frame_bytes
        self._arrived = self._taken = self._phase = 0
        self._then = clock.ticks_us()

    def readinto(self, buffer: memoryview) -> int:
        at = 0
        while at < len(buffer):
            now = clock.ticks_us()
            due, self._phase = divmod(self._phase + clock.ticks_diff(now, self._then) * self._rate, 1_000_000)
            self._arrived, self._then = self._arrived + due, now
            whole = self._arrived - self._arrived % _DMA_FRAMES
            self._taken = max(self._taken, whole - self._queue_frames)
            if self._taken == whole:
                clock.sleep_ms(-(-1000 * (whole + _DMA_FRAMES - self._arrived) // self._rate))
                continue
            first = self._taken % self._length
            count = min(whole - self._taken, (len(buffer) - at) // self._frame_bytes, self._length - first)
            self._file.seek(first * self._frame_bytes)
            at += self._file.readinto(buffer[at : at + count * self._frame_bytes])
            self._taken += count
        return at

    def deinit(self) -> None:
        self._file.close()


class ADC:
    """It reaches 1 V, or with the most attenuation 3.1 V, and reads nothing below 0.14 V. `read_uv` corrects that."""

    ATTN_0DB, ATTN_11DB = 0, 3
    signal: "Any" = None  # From a pin's name to its volts now.

    def __init__(self, pin: Pin, *, atten: int = ATTN_0DB) -> None:
        self._pin, self._top_v = pin.name, 3.1 if atten == self.ATTN_11DB else 1.0

    def read_u16(self) -> int:
        share = (self.read_uv() / 1e6 - _LOWEST_V) / (self._top_v - _LOWEST_V)
        bits = round(4095 * share)
        return bits << 4 | bits >> 8

    def read_uv(self) -> int:
        return round(1e6 * float(min(max(ADC.signal(self._pin), _LOWEST_V), self._top_v)))


class Timer:
    """There are no virtual timers."""

    PERIODIC = 1
    running: "Any" = None

    def __init__(self, id: int) -> None:
        if not 0 <= id < 4:
            raise ValueError("invalid Timer number")
        self.freq = 0

    def init(self, *, mode: int, freq: int, callback: "Any") -> None:
        Timer.running, self.freq, self.callback = self, freq, callback

    def deinit(self) -> None:
        Timer.running = None


class WDT:
    """It cannot be stopped. Making another sets its time-out anew."""

    due_ms: "int | None" = None  # When it will reset the board.

    def __init__(self, *, timeout: int) -> None:
        self._timeout = timeout
        self.feed()

    def feed(self) -> None:
        WDT.due_ms = clock.ticks_ms() + self._timeout


def reset_cause() -> int:
    return RESET_CAUSE
