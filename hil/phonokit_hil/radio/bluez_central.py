"""BlueZ as a host's computer has it: scanning, connecting, pairing and a GATT client."""

import asyncio
from contextlib import suppress
from typing import Any
from uuid import UUID

from bumble import att, hci
from bumble.core import AdvertisingData, BaseBumbleError
from bumble.device import Peer
from dbus_fast import DBusError, Message, Variant

from phonokit_hil.radio.air import FLAGS, Air
from phonokit_hil.radio.bus import ADAPTER, ADAPTER_PATH, CHARACTERISTIC, DEVICE, SERVICE, Bluez, device_path

_LATE_MTU_S = 0.3  # Some stacks agree on the MTU only after the first writes.
_CONNECT_S = 5


class BluezCentral(Bluez):
    def __init__(self, air: Air, mtu: int) -> None:
        super().__init__()
        self._air, self.mtu = air, mtu
        self._connections: dict[str, Any] = {}
        self._characteristics: dict[str, Any] = {}
        self._scanners: set[str] = set()
        self._owner = ""

    async def start(self, address: str) -> None:
        await super().start(address)
        self._device = await self._air.device()
        self._device.on("advertisement", self._heard)
        await self._device.start_scanning()
        self.add(ADAPTER_PATH, ADAPTER, Powered=True, Roles=["central"])

    async def signal(self, message: Message) -> None:
        """Unlike BlueZ, this lets go of a device when the program that connected it has died."""
        if message.member == "NameOwnerChanged" and not message.body[2]:
            self._scanners.discard(message.body[0])
            if message.body[0] == self._owner:
                await self._air.break_connections()

    async def on_SetDiscoveryFilter(self, message: Message, filters: Any) -> None:
        """There is only one device to find."""

    async def on_StartDiscovery(self, message: Message) -> None:
        self._scanners.add(str(message.sender))

    async def on_StopDiscovery(self, message: Message) -> None:
        self._scanners.discard(str(message.sender))

    async def on_Connect(self, message: Message) -> None:
        path, self._owner = str(message.path), str(message.sender)
        address = hci.Address(self.objects[path][DEVICE]["Address"].value)
        self._connections[path] = connection = await self._device.connect(address, timeout=_CONNECT_S)
        connection.on("disconnection", lambda reason: self._disconnected(path))
        self.change(path, DEVICE, Connected=True)
        await (peer := Peer(connection)).discover_all()
        for service in peer.services:
            above = f"{path}/service{service.handle:04x}"
            self.add(above, SERVICE, UUID=_text(service.uuid), Device=path, Primary=True)
            for found in service.characteristics:
                self._characteristics[below := f"{above}/char{found.handle:04x}"] = found
                flags = [name for name, bit in FLAGS.items() if found.properties & bit]
                self.add(below, CHARACTERISTIC, UUID=_text(found.uuid), Service=above, Flags=flags, Value=b"", MTU=23)
        self.change(path, DEVICE, ServicesResolved=True)
        self.spawn(self._agree_on_mtu(peer))

    async def on_Disconnect(self, message: Message) -> None:
        if connection := self._connections.get(str(message.path)):
            await connection.disconnect()

    async def on_Pair(self, message: Message) -> None:
        await self._connections[str(message.path)].pair()
        self.change(str(message.path), DEVICE, Paired=True)

    async def on_ReadValue(self, message: Message, options: Any) -> tuple[str, bytes]:
        return "ay", bytes(await self._characteristics[str(message.path)].read_value())

    async def on_WriteValue(self, message: Message, data: bytes, options: dict[str, Variant]) -> None:
        characteristic = self._characteristics[str(message.path)]
        answered = options["type"].value == "request"
        if not answered and len(data) > characteristic.client.mtu - 3:
            await self._air.break_connections()  # As some stacks do.
            raise DBusError("org.bluez.Error.Failed", "Failed to initiate write")
        try:
            await characteristic.write_value(bytes(data), answered)
        except att.ATT_Error as error:
            raise DBusError("org.bluez.Error.NotPermitted", "Not paired") from error

    async def on_StartNotify(self, message: Message) -> None:
        path = str(message.path)
        await self._characteristics[path].subscribe(lambda data: self.change(path, CHARACTERISTIC, Value=bytes(data)))

    async def on_StopNotify(self, message: Message) -> None:
        await self._characteristics[str(message.path)].unsubscribe()

    async def _agree_on_mtu(self, peer: Any) -> None:
        await asyncio.sleep(_LATE_MTU_S)
        if peer.connection in self._connections.values():
            with suppress(BaseBumbleError):
                mtu = await peer.request_mtu(self.mtu)
                for path in self._characteristics:
                    self.change(path, CHARACTERISTIC, MTU=mtu)

    def _heard(self, advertisement: Any) -> None:
        if not self._scanners or not self._air.peripheral:
            return
        data = AdvertisingData.from_bytes(bytes(advertisement.data) + self._air.peripheral.scan_response)
        name = data.get(AdvertisingData.COMPLETE_LOCAL_NAME) or ""
        listed = data.get(AdvertisingData.INCOMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS) or []
        offered = data.get_all(AdvertisingData.SERVICE_DATA_128_BIT_UUID)
        facts = {"Name": name, "Alias": name, "RSSI": advertisement.rssi, "UUIDs": [_text(uuid) for uuid in listed]}
        facts["ServiceData"] = {_text(uuid): Variant("ay", value) for uuid, value in offered}
        if (path := device_path(advertisement.address)) in self.objects:
            self.change(path, DEVICE, **facts)
        else:
            state = dict.fromkeys(("Connected", "Paired", "ServicesResolved", "Trusted"), False)
            address = advertisement.address.to_string(False)
            self.add(path, DEVICE, Address=address, Adapter=ADAPTER_PATH, **state, **facts)

    def _disconnected(self, path: str) -> None:
        del self._connections[path]
        self._characteristics.clear()
        for below in sorted((name for name in self.objects if name.startswith(path + "/")), reverse=True):
            self.remove(below)
        self.change(path, DEVICE, Connected=False, Paired=False, ServicesResolved=False)


def _text(uuid: Any) -> str:
    return str(UUID(bytes=uuid.to_bytes(force_128=True)[::-1]))
