"""Analogue microphones on the RP2040 and RP2350, whose converter runs by itself and takes its inputs in turn."""

# Viper takes no "-> None".
# mypy: disable-error-code="no-untyped-def"

import sys
from array import array

from machine import mem32

from phonokit_device.sensors import UNSIGNED_16, refusal
from phonokit_device.sensors.pins import converters
from phonokit_device.sensors.rp2 import Ring

if sys.implementation.name != "micropython":
    from phonokit_device.kernels.viper import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CLOCK_HZ = 48_000_000
_CONTROL, _FIFO_CONTROL, _FIFO, _DIVIDER = 0x00, 0x08, 0x0C, 0x10
_ENABLE, _START_MANY, _READY, _INPUT_SHIFT, _ROUND_ROBIN_SHIFT = 1, 1 << 3, 1 << 8, 12, 16
_FIFO_TO_DMA, _FIFO_EMPTY = 1 << 24 | 1 << 3 | 1, 1 << 8  # On, with a request to DMA for each single sample.


def address_and_request(machine: str) -> "tuple[int, int]":
    """All that differs between the two chips."""
    return (0x400A0000, 48) if "RP2350" in machine else (0x4004C000, 36)


class Adc(Ring):
    """A single conversion would upset the order of the inputs, so the battery's pin takes its turn among them."""

    FORMAT = UNSIGNED_16

    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int) -> None:
        self._board, self._reads_battery = board, bool(config["bluetooth"] and config["battery"])
        self._base, request = address_and_request(sys.implementation._machine)
        try:
            inputs = []
            for converter in converters(config["pins"] + ("," + config["battery"] if self._reads_battery else "")):
                level = converter.read_u16()  # This selects its input.
                inputs.append(mem32[self._base + _CONTROL] >> _INPUT_SHIFT & 15)
            turns = sorted(set(inputs))
            super().__init__(board, config, width, frames, len(turns))
            self._places = array("i", [len(turns), width] + [turns.index(number) for number in inputs])
            self._block = memoryview(bytearray(self._frames * self.frame_bytes))
            self.connect(self._base + _FIFO, request)
        except (OSError, ValueError) as error:
            raise refusal(config, error) from None
        if self._reads_battery:
            board.battery_u16 = level
        mem32[self._base + _DIVIDER] = (_CLOCK_HZ << 8) // (config["rate"] * len(turns)) - 256
        mem32[self._base + _FIFO_CONTROL] = _FIFO_TO_DMA
        mask = sum(1 << number for number in turns)
        mem32[self._base + _CONTROL] = _ENABLE | _START_MANY | turns[0] << _INPUT_SHIFT | mask << _ROUND_ROBIN_SHIFT

    def read(self) -> "Any":
        raw = super().read()
        if raw is None:
            return None
        arrange(raw, self._block, self._places, self._frames)
        if self._reads_battery:
            at = 2 * self._places[-1]
            self._board.battery_u16 = (raw[at] | raw[at + 1] << 8) << 4
        return self._block

    def close(self) -> None:
        base, self._board.battery_u16 = self._base, None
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
