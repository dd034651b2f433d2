"""A 16-bit WAV file on the board, played as if it were a microphone."""

import struct

from phonokit_core.errors import PhonokitError
from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.base import Microphone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Wav(Microphone):
    LIVE = False

    def __init__(self, wiring: "tuple[str]", gain_db: int, speed: int, loops: bool, **options: "Any") -> None:
        super().__init__(wiring, gain_db, **options)
        self._speed, self._loops, self.slack_ms = speed, loops, 2000

    def open(self) -> None:
        name = self.wiring[0]
        self._block = memoryview(bytearray(self.frames * self.frame_bytes))
        try:
            self._file = open(name, "rb")  # noqa: SIM115
        except OSError:
            raise PhonokitError(f"The board has no file {name}. Copy it there, or name another.") from None
        channels, rate, self._start, self._end = self._find_sound()
        if (channels, rate) != (self.width, self.rate_hz) or self._end <= self._start:
            self.close()
            if self._end <= self._start:
                raise PhonokitError(f"{name} holds no sound as 16-bit WAV. Convert it to that.")
            raise PhonokitError(f"{name} has {channels} channel(s) at {rate} Hz. Give the plan that rate and channels.")
        self._at = self._file.seek(self._start)
        self._then = self.ticks_us()
        self._passed_ms = self._remainder = 0  # Since the last block's end.

    def read_raw(self) -> "memoryview | None":
        if self._at >= self._end and self._loops:
            self._at = self._file.seek(self._start)
        block = self._block[: self._end - self._at]
        if self._speed:
            passed_ms = ((self.ticks_us() - self._then) & TICKS_MASK) // 1000
            self._then, self._passed_ms = (self._then + 1000 * passed_ms) & TICKS_MASK, self._passed_ms + passed_ms
            length_ms, remainder = divmod(
                self._remainder + len(block) // self.frame_bytes * 1000, self.rate_hz * self._speed
            )
            if self._passed_ms < length_ms:
                self.wait_ms = length_ms - self._passed_ms
                return None
            self._remainder, self._passed_ms = remainder, self._passed_ms - length_ms
            self.behind_ms, self.wait_ms = self._passed_ms, max(0, length_ms - self._passed_ms)
        if not len(block) or self._file.readinto(block) != len(block):
            raise EOFError
        self._at += len(block)
        return block

    def close(self) -> None:
        self._file.close()

    def _find_sound(self) -> "tuple[int, int, int, int]":
        """Channels, rate, and where the whole frames begin and end."""
        file, at, channels, rate = self._file, 12, 0, 0
        size = file.seek(0, 2)
        while at + 8 <= size:
            file.seek(at)
            name, length = struct.unpack("<4sI", file.read(8))
            if name == b"fmt " and at + 24 <= size:
                kind, channels, rate, _, _, bits = struct.unpack("<HHIIHH", file.read(16))
                if kind not in (1, 0xFFFE) or bits != 16:
                    channels = 0
            elif name == b"data" and channels:
                length = min(length, size - at - 8)
                return channels, rate, at + 8, at + 8 + length - length % (2 * channels)
            at += 8 + length + length % 2
        return 0, 0, 0, 0
