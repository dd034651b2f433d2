"""What the RP2 and ESP32 ports add to a MicroPython board. Other boards do not pay for it with their heap."""
# mypy: disable-error-code="method-assign"

import sys

from phonokit_device.app.boards import HUNG
from phonokit_device.app.boards.micropython import Board
from phonokit_device.app.boards.watchdog import Watchdog

_ESP32_INPUT_BYTES = 259  # Its ring for standard input drops what does not fit.


class WatchedBoard(Board):
    def __init__(self, home: str, slot: str, trial: bool, failure: str) -> None:
        for name in ("array", "binascii", "json", "machine", "os", "struct"):
            sys.modules[name] = __import__(name)  # Otherwise, each import of one first searches the disk for it.
        super().__init__(home, slot, trial, failure)
        watchdog = Watchdog()
        self.feed_watchdog, self.release = watchdog.feed, watchdog.release
        if watchdog.expired:
            self.restart = HUNG

    def describe(self) -> "dict[str, object]":
        about = super().describe()
        if sys.platform == "esp32":
            about["input_bytes"] = _ESP32_INPUT_BYTES
        return about
