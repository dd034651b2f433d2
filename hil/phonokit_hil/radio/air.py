"""bumble devices on one link: centrals, and a peripheral that serves whatever table a runtime registers."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

from bumble import att, gatt, hci
from bumble.controller import Controller
from bumble.core import BaseBumbleError
from bumble.device import Device
from bumble.host import Host
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate

PERIPHERAL = "F0:00:00:00:00:01"
FLAGS = {"read": 0x02, "write-without-response": 0x04, "write": 0x08, "notify": 0x10}  # By BlueZ's names.
_LONGEST_ADVERT = 31
_ADVERTISING_MS = 40


@dataclass
class Row:
    """A characteristic. `written` gets the connection and the data."""

    uuid: str
    flags: int
    encrypted: bool
    read: Callable[[Any], Any]
    written: Callable[[Any, bytes], Any]


class Air:
    def __init__(self) -> None:
        self.link = LocalLink()
        self.peripheral: Peripheral | None = None
        self._numbers = count(2)

    async def device(self, address: str = "", delegate: Any = None) -> Any:
        address = address or f"F0:00:00:00:00:{next(self._numbers):02X}"
        controller = Controller(address, link=self.link)
        device = Device(address=hci.Address(address), host=Host(controller, controller))
        device.controller = controller
        device.pairing_config_factory = lambda _: PairingConfig(
            mitm=False, bonding=False, delegate=delegate or PairingDelegate()
        )
        await device.power_on()
        return device

    async def break_connections(self) -> None:
        if self.peripheral:
            await self.peripheral.disconnect()


class Peripheral:
    """Made by `start`. `scan_response` is kept here, since bumble's link does not carry one."""

    def __init__(self, air: Air, device: Any) -> None:
        self._air, self.device = air, device
        self._characteristics: list[Any] = []
        self.scan_response = b""

    @classmethod
    async def start(cls, air: Air, table: Sequence[tuple[str, Sequence[Row]]], delegate: Any = None) -> "Peripheral":
        air.peripheral = self = cls(air, await air.device(PERIPHERAL, delegate))
        for uuid, rows in table:
            made = [_characteristic(row) for row in rows]
            self._characteristics += made
            self.device.add_service(gatt.Service(uuid, made))
        return self

    async def advertise(self, advert: bytes, scan_response: bytes) -> None:
        if max(len(advert), len(scan_response)) > _LONGEST_ADVERT:
            raise ValueError("The advertisement is too long")
        self.scan_response = scan_response
        await self.device.start_advertising(
            advertising_data=advert, advertising_interval_min=_ADVERTISING_MS, advertising_interval_max=_ADVERTISING_MS
        )

    async def notify(self, index: int, data: bytes) -> None:
        """To every subscriber. As on a real stack, what exceeds the MTU is cut off."""
        for connection in list(self.device.connections.values()):
            await self.device.notify_subscriber(connection, self._characteristics[index], data)

    async def disconnect(self) -> None:
        for connection in list(self.device.connections.values()):
            with suppress(BaseBumbleError, asyncio.CancelledError):  # The central was leaving too.
                await connection.disconnect()

    async def stop(self) -> None:
        self.device.remove_all_listeners("connection")
        await self.disconnect()
        await self.device.stop_advertising()
        self._air.link.remove_controller(self.device.controller)
        self._air.peripheral = None


def _characteristic(row: Row) -> Any:
    permissions = att.Attribute.READABLE | att.Attribute.WRITEABLE
    if row.encrypted:
        permissions |= att.Attribute.WRITE_REQUIRES_ENCRYPTION
    value = att.AttributeValue(read=row.read, write=row.written)
    return gatt.Characteristic(row.uuid, gatt.Characteristic.Properties(row.flags), permissions, value)
