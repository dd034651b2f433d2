"""One or two I2S microphones, through MicroPython's own driver, as on an ESP32.

`machine.I2S` neither says how much it holds nor reports an overrun, so both are worked out from the clock.
"""

from machine import I2S

from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.base import I2S_RATES_HZ, I2S_WAKE_FRAMES, SIGNED_32, Microphone
from phonokit_device.microphones.pins import pins

_RING_FRAME_BYTES = 8  # The driver keeps both channels, whatever is asked for.
_DMA_FRAMES = 256  # An ESP32 hands the sound over in whole buffers of this size, and keeps one for DMA to fill.


class I2s(Microphone):
    FORMAT = SIGNED_32  # At 16 bits, a 24-bit microphone on a chest is nearly silent.
    WAKE_FRAMES = I2S_WAKE_FRAMES
    RATES_HZ, MOST_CHANNELS = I2S_RATES_HZ, 2

    def block_frames(self, most: int) -> int:
        held = self.rate_hz * self.buffer_ms // 1000
        return max(1, min(most, held // 4 + _DMA_FRAMES // 2) // _DMA_FRAMES) * _DMA_FRAMES

    def prepare(self, rate_hz: int, channels: int) -> None:
        super().prepare(rate_hz, channels)
        self._block = memoryview(bytearray(self.frames * self.frame_bytes))
        self._block_us = self.frames * 1_000_000 // rate_hz
        self._due_us = self._block_us - (self._block_us >> 5)

    def open(self) -> None:
        held = -(-self.rate_hz * self.buffer_ms // 1000 // _DMA_FRAMES) * _DMA_FRAMES
        self._capacity_us = held * 1000 // self.rate_hz * 1000
        self._backlog_us = 0
        sck, ws, sd = pins(self.wiring)
        shape, size = I2S.STEREO if self.width == 2 else I2S.MONO, (held + _DMA_FRAMES) * _RING_FRAME_BYTES
        self._bus = I2S(0, sck=sck, ws=ws, sd=sd, mode=I2S.RX, bits=32, format=shape, rate=self.rate_hz, ibuf=size)
        self._then = self.ticks_us()

    def read_raw(self) -> "memoryview | None":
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
        now = self.ticks_us()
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
        self.lost += self._catch_up() * self.rate_hz // 1_000_000
        self._backlog_us = 0
