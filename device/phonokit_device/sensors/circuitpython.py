"""CircuitPython's PDM microphone and buffered ADC.

Both record only during a call. So a few samples are lost between blocks, and the clock counts them.
"""

from array import array

import board as pins

from phonokit_device.boards import TICKS_MASK
from phonokit_device.sensors import UNSIGNED_16, Sensor, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Bursts(Sensor):
    FORMAT = UNSIGNED_16

    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int) -> None:
        super().__init__(width)
        self._ticks_us, self._rate = board.ticks_us, config["rate"]
        self._block = array("H", bytearray(2 * frames))
        self._owed = 0  # In millionths of a sample.
        self.slack_ms = 10
        try:
            self._input = self._open(*[getattr(pins, name) for name in config["pins"].split(",")])
        except (AttributeError, ImportError, NotImplementedError, RuntimeError, ValueError) as error:
            raise refusal(config, error) from None
        self._then = self._ticks_us()

    def read(self) -> "Any":
        count, now = self._record(), self._ticks_us()
        self._owed += ((now - self._then) & TICKS_MASK) * self._rate - count * 1_000_000
        self._then = now
        lost = max(0, self._owed // 1_000_000)
        self._owed = max(self._owed - lost * 1_000_000, -1_000_000)
        self.lost += lost
        return bytes(memoryview(self._block)[:count]) or None

    def close(self) -> None:
        self._input.deinit()

    def _open(self, *wired: "Any") -> "Any":
        raise NotImplementedError

    def _record(self) -> int:
        raise NotImplementedError


class Pdm(_Bursts):
    def _open(self, *wired: "Any") -> "Any":
        from audiobusio import PDMIn

        return PDMIn(wired[0], wired[1], sample_rate=self._rate, bit_depth=16)

    def _record(self) -> int:
        return int(self._input.record(self._block, len(self._block)))


class BufferedAdc(_Bursts):
    def _open(self, *wired: "Any") -> "Any":
        from analogbufio import BufferedIn

        return BufferedIn(wired[0], sample_rate=self._rate)

    def _record(self) -> int:
        return int(self._input.readinto(self._block))
