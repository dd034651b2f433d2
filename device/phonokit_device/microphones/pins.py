"""MicroPython's pins, from numbers, names or its own objects."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from machine import ADC

    from phonokit_device.microphones.base import PinLike

_BATTERY_MV = (3300, 4200)  # One lithium cell, empty and full.


def pins(wiring: "Sequence[PinLike]") -> "list[Pin]":
    named = [int(pin) if isinstance(pin, str) and pin.isdigit() else pin for pin in wiring]
    return [pin if isinstance(pin, Pin) else Pin(pin) for pin in named]


def converters(wiring: "Sequence[PinLike]", count: int) -> "list[ADC]":
    from machine import ADC

    if len(wiring) != count:
        raise ValueError(f"the plan has {count} channel(s), and each needs a pin")
    options = {"atten": ADC.ATTN_11DB} if hasattr(ADC, "ATTN_11DB") else {}  # An ESP32 otherwise reads only to 1 V.
    return [ADC(pin, **options) for pin in pins(wiring)]


def battery_percent(name: str, level_u16: "int | None" = None) -> int:
    """Of a cell that reaches the pin through a divider that halves it. The pin is read unless its level is given."""
    converter = converters([name], 1)[0]
    if hasattr(converter, "read_uv"):  # An ESP32's converter is far from linear, and only this corrects for that.
        millivolts = converter.read_uv() // 500
    else:
        millivolts = (converter.read_u16() if level_u16 is None else level_u16) * 6600 >> 16
    return int((millivolts - _BATTERY_MV[0]) * 100 // (_BATTERY_MV[1] - _BATTERY_MV[0]))
