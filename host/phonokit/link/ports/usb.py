"""What USB says of a serial port: how to find it again, and whether it is a UART's adapter."""

import os
from contextlib import suppress
from typing import Any

from serial.tools.list_ports import comports

# Vendors and products of the chips that put a UART on USB. A board's own USB port ignores the baud rate.
_UART_ADAPTERS = {
    0x0403: (0x6001, 0x6010, 0x6011, 0x6014, 0x6015),  # FTDI
    0x0483: (0x374B, 0x374E, 0x374F, 0x3752, 0x3753),  # ST-LINK, on Nucleo boards
    0x067B: (0x2303,),  # PL2303
    0x10C4: (0xEA60, 0xEA70, 0xEA71),  # CP210x
    0x1A86: (0x5523, 0x55D3, 0x55D4, 0x7522, 0x7523),  # CH340, CH341, CH343, CH9102
}
# A CP2102 leaves the factory as 0001, and copies of the FT232R share numbers of eight characters.
_SHORTEST_UNIQUE_SERIAL = 9


class UsbPort:
    """One port, as it was when this was made. It may come back under another name, and another may take its name.

    It is known by its serial number if that tells it from others, and else by the socket that it is plugged into.
    """

    def __init__(self, port: Any, attached: list[Any]) -> None:
        self._port = port
        self.is_uart = port.pid in _UART_ADAPTERS.get(port.vid, ())
        number = port.serial_number or ""
        self._unique = (
            len(number) >= _SHORTEST_UNIQUE_SERIAL and len(set(number)) > 2 and len(self._alike(attached)) == 1
        )

    def path(self) -> str | None:
        """Its name now, if it is attached."""
        found = self._alike(comports())
        if not self._unique or len(found) > 1:
            found = [port for port in found if port.location == self._port.location]
            if not self._port.location or len(found) > 1:  # Only its name is left to go by.
                found = [port for port in found if port.device == self._port.device]
        return found[0].device if found else None

    def _alike(self, ports: list[Any]) -> list[Any]:
        return [port for port in ports if _label(port) == _label(self._port)]


def usb_port(path: str) -> UsbPort | None:
    """`path` may be a link, such as those in /dev/serial/by-id."""
    attached, target = comports(), _resolved(path)
    for port in attached:
        if port.vid is not None and target == _resolved(port.device):
            return UsbPort(port, attached)
    return None


def is_listed(path: str) -> bool:
    """Whether Windows has a port of this name, such as COM3."""
    return any(port.device.upper() == path.upper().removeprefix("\\\\.\\") for port in comports())


def _resolved(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _label(port: Any) -> tuple[object, ...]:
    return port.vid, port.pid, port.serial_number, port.interface


def release(port: Any) -> None:
    """Close a serial port. RTS goes off before DTR, or an ESP32's adapter would reset the board."""
    with suppress(OSError):
        port.rts = False
        port.dtr = False
    port.close()
