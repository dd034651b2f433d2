"""Microphones on the RP2040 and RP2350, whose samples reach a ring in memory without the processor.

Writing to flash turns interrupts off for 45 ms or more. `machine.I2S` rewinds its DMA in an interrupt, so it then
writes far past its buffer, and a timer's callback misses its samples. Here one DMA channel fills the ring, and at its
end chains to a second, which points the first at the start again.
"""

from array import array

from rp2 import DMA

from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.base import RP2_FLASH_MS, Microphone

_WRITE_ADDRESS_TRIGGER = 11  # Among a channel's registers, on both chips. Writing it also reloads the count.
_SAFE_MS = 30  # A block is read where it lies, so DMA must be this far from it. A collection may come first.


class Ring(Microphone):
    def block_frames(self, most: int) -> int:
        return min(most, self.rate_hz * self.buffer_ms // 4000)

    def make_ring(self, ring_width: int) -> None:
        """A frame in the ring has `ring_width` samples, which may be more than the `width` that is read."""
        held_ms = self.buffer_ms + (RP2_FLASH_MS if self.writes_flash else 0)
        self._capacity = self.rate_hz * held_ms // 1000 // self.frames * self.frames  # So that no block wraps.
        self._safe = self._capacity - self.rate_hz * _SAFE_MS // 1000
        self._ring_width, self._ring_frame_bytes = ring_width, self.frame_bytes // self.width * ring_width
        self._ring = memoryview(bytearray(self._capacity * self._ring_frame_bytes))
        self._channels: list[DMA] = []

    def connect(self, register: int, request: int) -> None:
        """Take a sample from that register whenever DMA gets that request."""
        for _ in range(2):
            self._channels.append(DMA())
        self._halt()  # A soft reset leaves a channel as it was.
        self._written = self._backlog = 0
        filler, rewinder = self._channels
        size = self._ring_frame_bytes // self._ring_width // 2  # 1 stands for 16 bits, and 2 for 32.
        filling = filler.pack_ctrl(size=size, inc_read=False, treq_sel=request, chain_to=rewinder.channel)
        filler.config(read=register, write=self._ring, count=self._capacity * self._ring_width, ctrl=filling)
        self._start = array("I", [filler.write])
        rewinding = rewinder.pack_ctrl(inc_read=False, inc_write=False)
        rewinder.config(read=self._start, write=filler.registers[_WRITE_ADDRESS_TRIGGER:], count=1, ctrl=rewinding)
        filler.active(True)
        self._then = self.ticks_us()

    def read_raw(self) -> "memoryview | None":
        frames = self.frames
        self._catch_up()
        if self._backlog > self._safe:  # Only the newest block is kept.
            skipped = (self._backlog // frames - 1) * frames
            self.lost += skipped
            self._backlog -= skipped
        block = None
        if self._backlog >= frames:
            at = (self._written - self._backlog) % self._capacity * self._ring_frame_bytes
            block = self._ring[at : at + frames * self._ring_frame_bytes]
            self._backlog -= frames
            self.behind_ms = self._backlog * 1000 // self.rate_hz
        self.wait_ms = max(0, -((self._backlog - frames) * 1000 // self.rate_hz))
        return block

    def close(self) -> None:
        self._halt()
        while self._channels:
            self._channels.pop().close()

    def _halt(self) -> None:
        """`DMA.close` leaves a channel running. On the RP2350, both must be off before either is aborted."""
        for channel in self._channels:
            channel.ctrl = channel.pack_ctrl(enable=False)
        for channel in self._channels:
            channel.active(False)

    def _catch_up(self) -> None:
        """The channel's count tells where in the ring it is, and the clock how many times it has gone round."""
        capacity, now = self._capacity, self.ticks_us()
        # Not from its address, which an RP2040 can report wrongly while the channel runs.
        written = (capacity * self._ring_width - self._channels[0].count) // self._ring_width
        moved = (written - self._written) % capacity
        expected = ((now - self._then) & TICKS_MASK) // 1000 * self.rate_hz // 1000
        self._backlog += moved + max(0, expected - moved + capacity // 2) // capacity * capacity
        self._written, self._then = written, now
