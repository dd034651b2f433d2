"""Analogue microphones on MicroPython, sampled by a timer, as on an ESP32.

A timer's callback comes late, or not at all, while a kernel or the collector runs. So the clock says how many samples
are due: a few missed ones repeat the present value, and more are a gap.
"""

from machine import Timer

from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.base import UNSIGNED_16, Microphone
from phonokit_device.microphones.pins import converters

_LONGEST_HOLD_MS = 20


class Adc(Microphone):
    FORMAT = UNSIGNED_16
    RATES_HZ = (1000, 2000, 2205)

    def block_frames(self, most: int) -> int:
        return min(most, self.rate_hz * self.buffer_ms // 4000)

    def prepare(self, rate_hz: int, channels: int) -> None:
        super().prepare(rate_hz, channels)
        self._capacity = rate_hz * self.buffer_ms // 1000
        self._ring = memoryview(bytearray(self._capacity * self.frame_bytes))
        self._block = memoryview(bytearray(self.frames * self.frame_bytes))
        self._longest_hold = rate_hz * _LONGEST_HOLD_MS // 1000

    def open(self) -> None:
        # The callback alone changes the first of each pair, and a read the second. Places count to twice the capacity.
        self._written = self._taken = 0
        self._dropped = self._counted = 0
        self._phase = 500_000  # In millionths of a sample.
        self._converters = converters(self.wiring, self.width)
        self._then = self.ticks_us()
        try:
            self._timer = Timer(-1)
        except ValueError:  # An ESP32 has no virtual timers.
            self._timer = Timer(0)
        self._timer.init(mode=Timer.PERIODIC, freq=self.rate_hz, callback=self._sample)

    def read_raw(self) -> "memoryview | None":
        dropped = self._dropped
        held, at = self._held(), self._taken % self._capacity
        if not held and dropped != self._counted:  # All from before the gap has been read.
            self.lost += dropped - self._counted
            self._counted = dropped
        if held < (self.frames if dropped == self._counted else 1):
            self.wait_ms = 1 + (self.frames - held) * 1000 // self.rate_hz
            return None
        count = min(held, self.frames, self._capacity - at)
        block = self._block[: count * self.frame_bytes]
        block[:] = self._ring[at * self.frame_bytes : (at + count) * self.frame_bytes]
        self._taken = (self._taken + count) % (2 * self._capacity)
        self.behind_ms = (held - count + dropped - self._counted) * 1000 // self.rate_hz
        return block

    def close(self) -> None:
        self._timer.deinit()

    def _held(self) -> int:
        return (self._written - self._taken) % (2 * self._capacity)

    def _sample(self, timer: Timer) -> None:
        now = self.ticks_us()
        phase = self._phase + ((now - self._then) & TICKS_MASK) * self.rate_hz
        due, self._phase, self._then = phase // 1_000_000, phase % 1_000_000, now
        if self._dropped != self._counted or due > self._longest_hold or self._held() + due > self._capacity:
            self._dropped += due
            return
        ring, channel = self._ring, 0
        for converter in self._converters:
            value = converter.read_u16()
            for place in range(self._written, self._written + due):
                at = place % self._capacity * self.frame_bytes + channel
                ring[at], ring[at + 1] = value & 255, value >> 8
            channel += 2
        self._written = (self._written + due) % (2 * self._capacity)
        self.callback_us += (self.ticks_us() - now) & TICKS_MASK
