"""CircuitPython's PDM microphone and buffered ADC.

They record only during a call. So a few samples are lost between blocks, and the clock counts them. The exception is
Espressif's PDM driver, which goes on recording into a buffer.
"""

import sys
from array import array

import board

from phonokit_core.errors import PhonokitError
from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.base import UNSIGNED_16, Microphone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from analogbufio import BufferedIn
    from audiobusio import PDMIn

    from phonokit_device.microphones.base import PinLike

_ESPRESSIF = sys.platform == "Espressif"
_ESPRESSIF_PDM_BUFFER = 1440  # Samples.
_ESPRESSIF_ADC_FRAME = 256  # That driver records whole frames, and drops the rest of the last.


class _Bursts(Microphone):
    FORMAT = UNSIGNED_16
    BUFFERED = 0  # Samples that the driver keeps between calls.
    MOST_CHANNELS = 1

    def __init__(self, wiring: "tuple[PinLike, ...]", gain_db: int, record_ms: int = 0, **options: "Any") -> None:
        """`record_ms` asks for blocks of that length, which have no holes."""
        super().__init__(wiring, gain_db, **options)
        self._record_ms = record_ms

    def block_frames(self, most: int) -> int:
        return self.rate_hz * self._record_ms // 1000 or most

    def prepare(self, rate_hz: int, channels: int) -> None:
        super().prepare(rate_hz, channels)
        self._block = array("H", bytearray(2 * self.frames))
        self.slack_ms = 10

    def open(self) -> None:
        self._remainder = 0  # In millionths of a sample.
        try:
            self._input = self._open(*[getattr(board, pin) if isinstance(pin, str) else pin for pin in self.wiring])
        except (ImportError, NotImplementedError):
            raise PhonokitError("CircuitPython has no driver for that microphone here. Choose another kind.") from None
        except (AttributeError, RuntimeError) as error:
            raise ValueError(error) from None
        self._then = self.ticks_us()

    def read_raw(self) -> "memoryview | bytes | None":
        count, now = self._record(), self.ticks_us()
        self._remainder += ((now - self._then) & TICKS_MASK) * self.rate_hz - count * 1_000_000
        self._then = now
        lost = max(0, self._remainder // 1_000_000 - self.BUFFERED)
        self._remainder = max(self._remainder - lost * 1_000_000, -1_000_000)
        self.lost += lost
        block = memoryview(self._block)[:count]
        return (block.cast("B") if hasattr(block, "cast") else bytes(block)) if count else None

    def close(self) -> None:
        self._input.deinit()

    def _open(self, *wired: "PinLike") -> "PDMIn | BufferedIn":
        raise NotImplementedError

    def _record(self) -> int:
        raise NotImplementedError


class Pdm(_Bursts):
    BUFFERED = _ESPRESSIF_PDM_BUFFER if _ESPRESSIF else 0
    RATES_HZ = (16000,)

    def _open(self, *wired: "PinLike") -> "PDMIn":
        from audiobusio import PDMIn

        return PDMIn(wired[0], wired[1], sample_rate=self.rate_hz, bit_depth=16)

    def _record(self) -> int:
        block = self._block
        count = min(int(self._input.record(block, len(block))), len(block))  # Espressif's driver counts bytes,
        if _ESPRESSIF:  # and its samples are signed.
            for at in range(count):
                block[at] ^= 0x8000
        return count


class BufferedAdc(_Bursts):
    def block_frames(self, most: int) -> int:
        frames = super().block_frames(most)
        return max(1, frames // _ESPRESSIF_ADC_FRAME) * _ESPRESSIF_ADC_FRAME if _ESPRESSIF else frames

    def _open(self, *wired: "PinLike") -> "BufferedIn":
        from analogbufio import BufferedIn

        return BufferedIn(wired[0], sample_rate=self.rate_hz)

    def _record(self) -> int:
        return int(self._input.readinto(self._block))
