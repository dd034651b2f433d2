"""One or two I2S microphones, through MicroPython's own driver, as on an ESP32.

`machine.I2S` neither says how much it holds nor reports an overrun, so both are worked out from the clock.
"""

from machine import I2S

from phonokit_device.boards import TICKS_MASK
from phonokit_device.sensors import I2S_WAKE_FRAMES, SIGNED_32, Sensor, refusal
from phonokit_device.sensors.pins import pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RING_FRAME_BYTES = 8  # The driver keeps both channels, whatever is asked for.
_DMA_FRAMES = 256  # An ESP32 hands the sound over in whole buffers of this size, and keeps one for DMA to fill.


class I2s(Sensor):
    FORMAT = SIGNED_32  # At 16 bits, a 24-bit microphone on a chest is nearly silent.
    WAKE_FRAMES = I2S_WAKE_FRAMES

    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int) -> None:
        super().__init__(width)
        self._ticks_us, self._rate = board.ticks_us, config["rate"]
        held = self._rate * config["buffer_ms"] // 1000
        frames = min(frames, held // 4 + _DMA_FRAMES // 2) // _DMA_FRAMES * _DMA_FRAMES
        held = -(-held // _DMA_FRAMES) * _DMA_FRAMES
        self._block = memoryview(bytearray(frames * self.frame_bytes))
        self._block_us = frames * 1_000_000 // self._rate
        self._due_us = self._block_us - (self._block_us >> 5)
        self._capacity_us = held * 1000 // self._rate * 1000
        self._backlog_us = 0
        self.slack_ms = config["buffer_ms"] // 4
        try:
            sck, ws, sd = pins(config["pins"])
            shape = I2S.STEREO if width == 2 else I2S.MONO
            self._bus = I2S(
                0,
                sck=sck,
                ws=ws,
                sd=sd,
                mode=I2S.RX,
                bits=32,
                format=shape,
                rate=self._rate,
                ibuf=(held + _DMA_FRAMES) * _RING_FRAME_BYTES,
            )
        except (OSError, ValueError) as error:
            raise refusal(config, error) from None
        self._then = self._ticks_us()

    def read(self) -> "Any":
        # The microphone's clock may differ from ours by 1.5%. So a read comes a little early, and waits for the rest;
        # and it is credited with a little more than its length, so that an error cannot add up.
        early_us = self._due_us - self._catch_up()
        if early_us >= 1000:
            self.wait_ms = early_us // 1000
            return None
        if self._backlog_us > self._capacity_us:
            self._drain()
        self._take()
        self.behind_ms = self._backlog_us // 1000
        self.wait_ms = (self._due_us - self._backlog_us) // 1000
        return self._block

    def close(self) -> None:
        self._bus.deinit()

    def _catch_up(self) -> int:
        now = self._ticks_us()
        self._backlog_us += (now - self._then) & TICKS_MASK
        self._then = now
        return self._backlog_us

    def _take(self) -> None:
        self._bus.readinto(self._block)
        self._backlog_us = max(0, self._catch_up() - self._block_us - (self._block_us >> 6))

    def _drain(self) -> None:
        """Some ports drop the newest samples and some the oldest. So all that the buffer holds counts as lost."""
        for _ in range(self._capacity_us // self._block_us + 1):
            self._bus.readinto(self._block)
        self.lost += self._catch_up() * self._rate // 1_000_000
        self._backlog_us = 0
