"""CircuitPython's PDM microphone and buffered ADC.

They record only during a call. So a few samples are lost between blocks, and the clock counts them. The exception is
Espressif's PDM driver, which goes on recording into a buffer.
"""

import sys
from array import array

import board as pins

from phonokit_core.errors import PhonokitError
from phonokit_device.boards import TICKS_MASK
from phonokit_device.sensors import UNSIGNED_16, Sensor, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ESPRESSIF = sys.platform == "Espressif"
_ESPRESSIF_PDM_BUFFER = 1440  # Samples.
_ESPRESSIF_ADC_FRAME = 256  # That driver records whole frames, and drops the rest of the last.


class _Bursts(Sensor):
    FORMAT = UNSIGNED_16
    BUFFERED = 0  # Samples that the driver keeps between calls.

    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int) -> None:
        super().__init__(width)
        self._ticks_us, self._rate = board.ticks_us, config["rate"]
        self._block = array("H", bytearray(2 * frames))
        self._owed = 0  # In millionths of a sample.
        self.slack_ms = 10
        try:
            self._input = self._open(*[getattr(pins, name) for name in config["pins"].split(",")])
        except (ImportError, NotImplementedError):
            raise PhonokitError(
                f"CircuitPython has no driver for the sensor {config['sensor']} on this board. Choose another sensor."
            ) from None
        except (AttributeError, OSError, RuntimeError, TypeError, ValueError) as error:
            raise refusal(config, error) from None
        self._then = self._ticks_us()

    def read(self) -> "Any":
        count, now = self._record(), self._ticks_us()
        self._owed += ((now - self._then) & TICKS_MASK) * self._rate - count * 1_000_000
        self._then = now
        lost = max(0, self._owed // 1_000_000 - self.BUFFERED)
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
    BUFFERED = _ESPRESSIF_PDM_BUFFER if _ESPRESSIF else 0

    def _open(self, *wired: "Any") -> "Any":
        from audiobusio import PDMIn

        return PDMIn(wired[0], wired[1], sample_rate=self._rate, bit_depth=16)

    def _record(self) -> int:
        block = self._block
        count = min(int(self._input.record(block, len(block))), len(block))  # Espressif's driver counts bytes,
        if _ESPRESSIF:  # and its samples are signed.
            for at in range(count):
                block[at] ^= 0x8000
        return count


class BufferedAdc(_Bursts):
    def _open(self, *wired: "Any") -> "Any":
        from analogbufio import BufferedIn

        if _ESPRESSIF:
            self._block = array("H", bytearray(2 * _ESPRESSIF_ADC_FRAME))
        return BufferedIn(wired[0], sample_rate=self._rate)

    def _record(self) -> int:
        return int(self._input.readinto(self._block))
