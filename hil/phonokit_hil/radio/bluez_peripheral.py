"""BlueZ as a Linux board has it: it serves the application, advertisement and agent that a program registers."""

from functools import partial
from typing import Any
from uuid import UUID

from bumble.core import AdvertisingData
from bumble.pairing import PairingDelegate
from dbus_fast import DBusError, Message, Variant, unpack_variants

from phonokit_hil.radio.air import FLAGS, Air, Peripheral, Row
from phonokit_hil.radio.bus import (
    ADAPTER,
    ADAPTER_PATH,
    CHARACTERISTIC,
    DEVICE,
    OBJECTS,
    PROPERTIES,
    SERVICE,
    Bluez,
    device_path,
)

_BASE_UUID = "-0000-1000-8000-00805f9b34fb"


class BluezPeripheral(Bluez):
    def __init__(self, air: Air) -> None:
        super().__init__()
        self._air = air
        self._peripheral: Peripheral | None = None
        self._owner = self._agent = ""
        self._paths: list[str] = []  # Of the characteristics, in the peripheral's order.
        self._connections: dict[str, Any] = {}
        self._advert = b"", b""
        self._advertisement, self._blocked = "", False

    async def start(self, address: str) -> None:
        await super().start(address)
        await self.plug(True)

    async def plug(self, present: bool) -> None:
        """The adapter comes or goes."""
        if present:
            self.add(ADAPTER_PATH, ADAPTER, Powered=False)
            for interface in ("org.bluez.GattManager1", "org.bluez.LEAdvertisingManager1"):
                self.add(ADAPTER_PATH, interface)
        else:
            await self._withdraw()
            self.remove(ADAPTER_PATH)

    async def run_daemon(self, running: bool) -> None:
        """bluetoothd starts, or dies without a word to anyone."""
        if running:
            await self.bus.request_name("org.bluez")
        else:
            await self.bus.release_name("org.bluez")
            await self._withdraw()

    async def rfkill(self, blocked: bool) -> None:
        """The adapter stays off after it is unblocked, until somebody powers it."""
        self._blocked = blocked
        if blocked:
            await self._withdraw()
            self.change(ADAPTER_PATH, ADAPTER, Powered=False)

    async def release_advertisement(self) -> None:
        await self._withdraw()
        self.send(Message(self._owner, self._advertisement, "org.bluez.LEAdvertisement1", "Release"))

    async def signal(self, message: Message) -> None:
        if not self._peripheral:
            return
        if message.member == "PropertiesChanged" and message.path in self._paths:
            await self._peripheral.notify(self._paths.index(message.path), message.body[1]["Value"].value)
        elif message.member == "NameOwnerChanged" and message.body == [self._owner, self._owner, ""]:
            await self._withdraw()

    async def on_Set(self, message: Message, interface: str, name: str, value: Variant) -> None:
        if self._blocked:
            raise DBusError("org.bluez.Error.Blocked", "Blocked through rfkill")
        await super().on_Set(message, interface, name, value)

    async def on_RegisterAgent(self, message: Message, path: str, capability: str) -> None:
        if capability != "NoInputNoOutput":
            raise ValueError("The virtual radio has no keys and no display")

    async def on_RequestDefaultAgent(self, message: Message, path: str) -> None:
        self._agent = path

    async def on_RegisterApplication(self, message: Message, root: str, options: Any) -> None:
        self._owner, self._paths, table = str(message.sender), [], []
        objects = unpack_variants((await self.call(self._owner, root, f"{OBJECTS}.GetManagedObjects"))[0])
        found = {path: entry[CHARACTERISTIC] for path, entry in sorted(objects.items()) if CHARACTERISTIC in entry}
        for path in sorted(path for path in objects if SERVICE in objects[path]):
            paths = [below for below in found if found[below]["Service"] == path]
            table.append((_short(objects[path][SERVICE]["UUID"]), [self._row(below, found[below]) for below in paths]))
            self._paths += paths
        delegate = PairingDelegate()
        delegate.accept = self._may_pair
        self._peripheral = await Peripheral.start(self._air, table, delegate)
        self._peripheral.device.on("connection", self._connected)

    async def on_RegisterAdvertisement(self, message: Message, path: str, options: Any) -> None:
        if not self._peripheral or not self.objects[ADAPTER_PATH][ADAPTER]["Powered"].value:
            raise DBusError("org.bluez.Error.Failed", "Failed to register advertisement")
        (given,) = await self.call(self._owner, path, f"{PROPERTIES}.GetAll", "s", "org.bluez.LEAdvertisement1")
        given, self._advertisement = unpack_variants(given), path
        fields = [(0x01, b"\x06"), *((0x02, bytes.fromhex(uuid)[::-1]) for uuid in given["ServiceUUIDs"])]
        fields += [(0x21, UUID(uuid).bytes[::-1] + data) for uuid, data in given["ServiceData"].items()]
        self._advert = bytes(AdvertisingData(fields)), bytes(AdvertisingData([(0x09, given["LocalName"].encode())]))
        await self._peripheral.advertise(*self._advert)

    async def on_Disconnect(self, message: Message) -> None:
        await self._connections[str(message.path)].disconnect()

    async def _withdraw(self) -> None:
        peripheral, self._peripheral = self._peripheral, None
        if peripheral:
            await peripheral.stop()

    def _row(self, path: str, properties: dict[str, Any]) -> Row:
        flags = properties["Flags"]
        bits, encrypted = sum(FLAGS.get(name, 0) for name in flags), "encrypt-write" in flags
        return Row(_short(properties["UUID"]), bits, encrypted, partial(self._read, path), partial(self._write, path))

    async def _read(self, path: str, connection: Any) -> bytes:
        return bytes((await self.call(self._owner, path, f"{CHARACTERISTIC}.ReadValue", "a{sv}", {}))[0])

    def _write(self, path: str, connection: Any, data: bytes) -> None:
        writer = Variant("o", device_path(connection.peer_address))
        body = [data, {"device": writer, "mtu": Variant("q", connection.att_mtu)}]
        self.send(Message(self._owner, path, CHARACTERISTIC, "WriteValue", signature="aya{sv}", body=body))

    async def _may_pair(self) -> bool:
        """Without an agent that agrees, BlueZ refuses."""
        try:
            await self.call(self._owner, self._agent or "/", "org.bluez.Agent1.RequestAuthorization", "o", ADAPTER_PATH)
        except DBusError:
            return False
        return True

    def _connected(self, connection: Any) -> None:
        """BlueZ goes on advertising, so a second central can connect."""
        self._connections[path := device_path(connection.peer_address)] = connection
        if path in self.objects:
            self.change(path, DEVICE, Connected=True)
        else:
            self.add(path, DEVICE, Connected=True, Trusted=False)
        connection.on("disconnection", lambda reason: self.change(path, DEVICE, Connected=False))
        assert self._peripheral is not None
        self.spawn(self._peripheral.advertise(*self._advert))


def _short(uuid: str) -> str:
    return uuid[4:8] if uuid.endswith(_BASE_UUID) else uuid
