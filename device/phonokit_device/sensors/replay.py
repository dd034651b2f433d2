"""A 16-bit WAV file on the board, played as if it were a microphone."""

import struct

from phonokit_core.errors import PhonokitError
from phonokit_core.loading import once
from phonokit_device.sensors import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Replay(Sensor):
    LIVE = False

    @once
    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int) -> None:
        super().__init__(width)
        self._now_ms, self._loops = board.now_ms, config["at_end"] == "loop"
        self._frames_per_s = config["rate"] * config["speed"]
        self._block = memoryview(bytearray(frames * self.frame_bytes))
        self.slack_ms = 2000
        name = config["source"]
        try:
            self._file = open(name, "rb")  # noqa: SIM115
        except OSError:
            raise PhonokitError(f"The board has no file {name}. Copy it there, or set source to another.") from None
        channels, rate, self._start, self._end = self._find_sound()
        if (channels, rate) != (width, config["rate"]) or self._end <= self._start:
            self.close()
            if self._end <= self._start:
                raise PhonokitError(f"{name} holds no sound as 16-bit WAV. Convert it to that.")
            raise PhonokitError(f"{name} has {channels} channel(s) at {rate} Hz. Set rate and channels to match.")
        self._at = self._file.seek(self._start)
        self._due_ms, self._owed = self._now_ms(), 0

    def read(self) -> "Any":
        if self._at >= self._end and self._loops:
            self._at = self._file.seek(self._start)
        block = self._block[: self._end - self._at]
        if self._frames_per_s:
            length_ms, owed = divmod(self._owed + len(block) // self.frame_bytes * 1000, self._frames_per_s)
            self.wait_ms = self._due_ms + length_ms - self._now_ms()
            if self.wait_ms > 0:
                return None
            self._due_ms, self._owed, self.behind_ms = self._due_ms + length_ms, owed, -self.wait_ms
            self.wait_ms += length_ms
        self.ended = not len(block) or self._file.readinto(block) != len(block)
        self._at += len(block)
        self.wait_ms *= not self.ended
        return None if self.ended else block

    def close(self) -> None:
        self._file.close()

    @once
    def _find_sound(self) -> "tuple[int, int, int, int]":
        """Channels, rate, and where the whole frames begin and end."""
        file, at, channels, rate = self._file, 12, 0, 0
        size = file.seek(0, 2)
        while at + 8 <= size:
            file.seek(at)
            name, length = struct.unpack("<4sI", file.read(8))
            if name == b"fmt " and at + 24 <= size:
                kind, channels, rate, _, _, bits = struct.unpack("<HHIIHH", file.read(16))
                channels *= kind in (1, 0xFFFE) and bits == 16
            elif name == b"data" and channels:
                length = min(length, size - at - 8)
                return channels, rate, at + 8, at + 8 + length - length % (2 * channels)
            at += 8 + length + length % 2
        return 0, 0, 0, 0
