"""MicroPython's pins, from the names in a configuration."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BATTERY_MV = (3300, 4200)  # One lithium cell, empty and full.


def pins(names: str) -> "list[Any]":
    return [Pin(int(name) if name.isdigit() else name) for name in names.split(",")]


def converters(names: str) -> "list[Any]":
    from machine import ADC

    options = {"atten": ADC.ATTN_11DB} if hasattr(ADC, "ATTN_11DB") else {}  # An ESP32 otherwise reads only to 1 V.
    return [ADC(pin, **options) for pin in pins(names)]


def battery_percent(name: str, level_u16: "int | None" = None) -> int:
    """Of a cell that reaches the pin through a divider that halves it. The pin is read unless its level is given."""
    converter = converters(name)[0]
    if hasattr(converter, "read_uv"):  # An ESP32's converter is far from linear, and only this corrects for that.
        millivolts = converter.read_uv() // 500
    else:
        millivolts = (converter.read_u16() if level_u16 is None else level_u16) * 6600 >> 16
    return int((millivolts - _BATTERY_MV[0]) * 100 // (_BATTERY_MV[1] - _BATTERY_MV[0]))
