"""A virtual radio. Its air is bumble's. Unmodified bleak reaches it through a stand-in for BlueZ on a private D-Bus.

bleak -> bluez_central -> air -> bluez_peripheral -> the Linux runtime
                              -> bridge -> stand_ins/bluetooth.py -> the MicroPython runtime
"""

import socket
from collections.abc import Coroutine, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from phonokit import DeviceError
from phonokit.link.ports.event_loop import EventLoop

try:
    from phonokit_hil.radio.air import Air
    from phonokit_hil.radio.bluez_central import BluezCentral
    from phonokit_hil.radio.bluez_peripheral import BluezPeripheral
    from phonokit_hil.radio.bridge import Bridge
    from phonokit_hil.radio.bus import private_bus
except ImportError as error:
    raise DeviceError("The virtual radio needs Linux, and the extra 'radio': pip install '.[radio]'") from error


class VirtualRadio:
    """`bus` is the value of DBUS_SYSTEM_BUS_ADDRESS for a host. A coroutine that uses `air` must go through `run`."""

    def __init__(self, stack: ExitStack, mtu: int) -> None:
        self._stack = stack
        self.bus = stack.enter_context(private_bus())
        self._loop = stack.enter_context(closing(EventLoop()))
        self.air = Air()
        self.central = BluezCentral(self.air, mtu)
        self._start(self.central, self.bus)

    def run(self, work: Coroutine[Any, Any, Any]) -> Any:
        return self._loop.run(work)

    def serve_bluez(self) -> str:
        """Gives the address of the Linux board's own system bus."""
        address = self._stack.enter_context(private_bus())
        self.bluez = BluezPeripheral(self.air)
        self._start(self.bluez, address)
        return address

    def serve_micropython(self, line: socket.socket) -> None:
        self.bridge = Bridge(self.air)
        self._start(self.bridge, line)

    def break_connections(self) -> None:
        """As if the device had been out of range for a moment."""
        self.run(self.air.break_connections())

    def _start(self, part: Any, where: object) -> None:
        self.run(part.start(where))
        self._stack.callback(lambda: self.run(part.stop()))


@contextmanager
def virtual_radio(mtu: int) -> Iterator[VirtualRadio]:
    with ExitStack() as stack:
        yield VirtualRadio(stack, mtu)
