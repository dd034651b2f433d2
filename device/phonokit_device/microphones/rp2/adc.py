"""Analogue microphones on the RP2040 and RP2350, whose converter runs by itself and takes its inputs in turn."""

import sys
from array import array

from machine import mem32

from phonokit_device.microphones.base import UNSIGNED_16, Microphone
from phonokit_device.microphones.pins import converters
from phonokit_device.microphones.rp2 import Ring

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr16, ptr32


_CLOCK_HZ = 48_000_000
_CONTROL, _FIFO_CONTROL, _FIFO, _DIVIDER = 0x00, 0x08, 0x0C, 0x10
_ENABLE, _START_MANY, _READY, _INPUT_SHIFT, _ROUND_ROBIN_SHIFT = 1, 1 << 3, 1 << 8, 12, 16
_FIFO_TO_DMA, _FIFO_EMPTY = 1 << 24 | 1 << 3 | 1, 1 << 8  # On, with a request to DMA for each single sample.


def address_and_request(machine: str) -> "tuple[int, int]":
    """All that differs between the two chips."""
    return (0x400A0000, 48) if "RP2350" in machine else (0x4004C000, 36)


class Adc(Ring):
    """A single conversion would upset the order of the inputs, so the battery's pin takes its turn among them."""

    FORMAT, MOST_CHANNELS = UNSIGNED_16, 4

    def clashes(self, other: Microphone) -> bool:
        return isinstance(other, Adc)

    def open(self) -> None:
        self._base, request = address_and_request(sys.implementation._machine)
        inputs = []
        for converter in converters(self.wiring, self.width) + (converters([self.battery], 1) if self.battery else []):
            level = converter.read_u16()  # This selects its input.
            inputs.append(mem32[self._base + _CONTROL] >> _INPUT_SHIFT & 15)
        turns = sorted(set(inputs))
        self.make_ring(len(turns))
        self._places = array("i", [len(turns), self.width] + [turns.index(number) for number in inputs])
        self._block = memoryview(bytearray(self.frames * self.frame_bytes))
        self.connect(self._base + _FIFO, request)
        self.battery_u16 = level if self.battery else None
        mem32[self._base + _DIVIDER] = (_CLOCK_HZ << 8) // (self.rate_hz * len(turns)) - 256
        mem32[self._base + _FIFO_CONTROL] = _FIFO_TO_DMA
        mask = sum(1 << number for number in turns)
        mem32[self._base + _CONTROL] = _ENABLE | _START_MANY | turns[0] << _INPUT_SHIFT | mask << _ROUND_ROBIN_SHIFT

    def read_raw(self) -> "memoryview | None":
        raw = super().read_raw()
        if raw is None:
            return None
        arrange(raw, self._block, self._places, self.frames)
        if self.battery:
            at = 2 * self._places[-1]
            self.battery_u16 = (raw[at] | raw[at + 1] << 8) << 4
        return self._block

    def close(self) -> None:
        base, self.battery_u16 = self._base, None
        mem32[base + _CONTROL] = _ENABLE
        while not mem32[base + _CONTROL] & _READY:
            pass
        super().close()
        mem32[base + _FIFO_CONTROL] = 0
        while not mem32[base + _FIFO_CONTROL] & _FIFO_EMPTY:
            _ = mem32[base + _FIFO]


@micropython.viper
def arrange(raw: ptr16, out: ptr16, p: ptr32, count: int):
    """From 12 bits in the converter's order to 16 in the user's. p: the two frames' widths, then each one's place."""
    at = 0
    to = 0
    while count > 0:
        channel = 0
        while channel < p[1]:
            out[to] = raw[at + p[channel + 2]] << 4
            channel += 1
            to += 1
        at += p[0]
        count -= 1
