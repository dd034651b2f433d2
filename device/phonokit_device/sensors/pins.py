"""MicroPython's pins, from the names in a configuration."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def pins(names: str) -> "list[Any]":
    return [Pin(int(name) if name.isdigit() else name) for name in names.split(",")]


def converters(names: str) -> "list[Any]":
    from machine import ADC

    options = {"atten": ADC.ATTN_11DB} if hasattr(ADC, "ATTN_11DB") else {}  # An ESP32 otherwise reads only to 1 V.
    return [ADC(pin, **options) for pin in pins(names)]
