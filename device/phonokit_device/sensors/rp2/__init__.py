"""Microphones on the RP2040 and RP2350, whose samples reach a ring in memory without the processor.

Writing to flash turns interrupts off for 45 ms or more. `machine.I2S` rewinds its DMA in an interrupt, so it then
writes far past its buffer, and a timer's callback misses its samples. Here one DMA channel fills the ring, and at its
end chains to a second, which points the first at the start again.
"""

from array import array

from rp2 import DMA

from phonokit_device.boards import TICKS_MASK
from phonokit_device.sensors import RP2_FLASH_MS, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRITE_ADDRESS_TRIGGER = 11  # Among a channel's registers, on both chips. Writing it also reloads the count.
_SAFE_MS = 30  # A block is read where it lies, so DMA must be this far from it. A collection may come first.


def ring_frames(config: "dict[str, Any]") -> int:
    return int(config["rate"] * (config["buffer_ms"] + (0 if config["log"] == "off" else RP2_FLASH_MS)) // 1000)


class Ring(Sensor):
    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int, ring_width: int) -> None:
        """A frame in the ring has `ring_width` samples, which may be more than the `width` that is read."""
        super().__init__(width)
        self._ticks_us, self._rate = board.ticks_us, config["rate"]
        self._frames = min(frames, self._rate * config["buffer_ms"] // 4000)
        self._capacity = ring_frames(config) // self._frames * self._frames  # Whole blocks, so that none wraps.
        self._safe = self._capacity - self._rate * _SAFE_MS // 1000
        self._ring_width, self._ring_frame_bytes = ring_width, self.frame_bytes // width * ring_width
        self._ring = memoryview(board.ring or bytearray(self._capacity * self._ring_frame_bytes))
        self._channels: list[Any] = []
        self._written = self._backlog = 0
        self.slack_ms = config["buffer_ms"] // 4

    def connect(self, register: int, request: int) -> None:
        """Take a sample from that register whenever DMA gets that request."""
        for _ in range(2):
            self._channels.append(DMA())
        filler, rewinder = self._channels
        size = self._ring_frame_bytes // self._ring_width // 2  # 1 stands for 16 bits, and 2 for 32.
        filling = filler.pack_ctrl(size=size, inc_read=False, treq_sel=request, chain_to=rewinder.channel)
        filler.config(read=register, write=self._ring, count=self._capacity * self._ring_width, ctrl=filling)
        self._start = array("I", [filler.write])
        rewinding = rewinder.pack_ctrl(inc_read=False, inc_write=False)
        rewinder.config(read=self._start, write=filler.registers[_WRITE_ADDRESS_TRIGGER:], count=1, ctrl=rewinding)
        filler.active(True)
        self._then = self._ticks_us()

    def read(self) -> "Any":
        frames = self._frames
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
            self.behind_ms = self._backlog * 1000 // self._rate
        self.wait_ms = max(0, -((self._backlog - frames) * 1000 // self._rate))
        return block

    def close(self) -> None:
        """`DMA.close` leaves a channel running. On the RP2350, both must be off before either is aborted."""
        for channel in self._channels:
            channel.ctrl = channel.pack_ctrl(enable=False)
        while self._channels:
            channel = self._channels.pop()
            channel.active(False)
            channel.close()

    def _catch_up(self) -> None:
        """The channel's count tells where in the ring it is, and the clock how many times it has gone round."""
        capacity, now = self._capacity, self._ticks_us()
        # Not from its address, which an RP2040 can report wrongly while the channel runs.
        written = (capacity * self._ring_width - self._channels[0].count) // self._ring_width
        moved = (written - self._written) % capacity
        expected = ((now - self._then) & TICKS_MASK) // 1000 * self._rate // 1000
        self._backlog += moved + max(0, expected - moved + capacity // 2) // capacity * capacity
        self._written, self._then = written, now
