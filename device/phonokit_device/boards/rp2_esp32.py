"""What the RP2 and ESP32 ports add to a MicroPython board. Other boards do not pay for it with their heap."""
# mypy: disable-error-code="method-assign"

import sys

from phonokit_core.loading import load, once
from phonokit_device.boards import HUNG
from phonokit_device.boards.micropython import Board
from phonokit_device.boards.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ESP32_INPUT_BYTES = 259  # Its ring for standard input drops what does not fit.


class WatchedBoard(Board):
    ring: "bytearray | None" = None  # For I2S on the RP2040 and RP2350.

    @once
    def __init__(self, *start: "Any") -> None:
        for name in ("array", "binascii", "json", "machine", "os", "struct"):
            sys.modules[name] = __import__(name)  # Otherwise, each import of one first searches the disk for it.
        super().__init__(*start)
        watchdog = Watchdog()
        self.feed, self.release = watchdog.feed, watchdog.release
        if watchdog.expired:
            self.restart = HUNG

    def describe(self) -> "dict[str, Any]":
        about = super().describe()
        if sys.platform == "esp32":
            about["input_bytes"] = _ESP32_INPUT_BYTES
        return about

    def reserve(self, document: "dict[str, Any] | None") -> None:
        """Once the method has made its tables, a Pico W's heap has no hole as large as the ring of two microphones."""
        self.ring = None
        if document and sys.platform == "rp2" and document["config"]["sensor"] == "i2s":
            frames = load("phonokit_device.sensors.rp2.ring_frames")(document["config"])
            self.ring = bytearray(4 * document["width"] * frames)
