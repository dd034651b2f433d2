"""The radio on BlueZ. D-Bus runs in a thread of its own, which only records what happened.

BlueZ sends a notification to every subscriber, and lets many centrals connect. So whoever writes is the host, and
while there is a host, all other devices are disconnected, save those that the board's owner has marked as trusted.
"""

import asyncio
import contextlib
import threading
from collections import deque
from typing import Any

from dbus_fast import BusType, DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from phonokit_core import gatt
from phonokit_core.errors import PhonokitError
from phonokit_device.radio import NOTIFY, READ, WRITE, Radio
from phonokit_device.radio.linux.objects import Advertisement, Agent, Characteristic, Service

_ROOT = "/phonokit"
_DEVICE = "org.bluez.Device1"
_OBJECTS, _PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_TIMEOUT_S = 10
_LONGEST_VALUE = 512
_LONGEST_INBOX = 4096
# dbus-fast closes the connection if its socket is full, which a few hundred notifications achieve on a busy board.
# So after each batch the bus is asked a question, and no more than two batches go unanswered.
_BATCH = 32


class Stack(Radio):
    def __init__(self, board: Any, settings: dict[str, Any], identity: bytes | None) -> None:
        super().__init__(board, settings, identity)
        self._received: deque[tuple[int, bytes]] = deque(maxlen=_LONGEST_INBOX)
        self._characteristics: dict[int | str, Characteristic] = {}
        self._devices: dict[str, dict[str, Any]] = {}
        self._host: str | None = None
        self._bus: Any = None
        self._notified = self._taken = 0
        services = self.services()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            asyncio.run_coroutine_threadsafe(self._register(services), self._loop).result(_TIMEOUT_S)
        except (DBusError, OSError, EOFError) as error:
            self.close()
            raise PhonokitError(
                f"BlueZ cannot start the radio ({error}). Check that bluetooth.service runs and rfkill allows it."
            ) from error

    def close(self) -> None:
        """Leaving the bus withdraws all that was registered."""
        if self._bus:
            self._loop.call_soon_threadsafe(self._bus.disconnect)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        if pending := asyncio.all_tasks(self._loop):
            for task in pending:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(pending))
        self._loop.close()

    async def _register(self, services: list[Any]) -> None:
        self._bus = bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
        bus.add_message_handler(self._signal)
        rule = "type='signal',sender='org.bluez'"
        await self._call("/org/freedesktop/DBus", "org.freedesktop.DBus.AddMatch", "s", rule, to="org.freedesktop.DBus")
        (objects,) = await self._call("/", f"{_OBJECTS}.GetManagedObjects")
        for path, interfaces in objects.items():
            self._changed(path, interfaces.get(_DEVICE, {}))
        adapters = [path for path, interfaces in objects.items() if "org.bluez.LEAdvertisingManager1" in interfaces]
        if not adapters:
            raise OSError("no adapter can advertise")

        writing = ["write", "write-without-response"] + ["encrypt-write"] * self.settings["encryption"]
        flags = {READ: ["read"], NOTIFY: ["notify"], READ | NOTIFY: ["read", "notify"], WRITE: writing}
        for number, (uuid, rows) in enumerate(services):
            path = f"{_ROOT}/gatt/service{number}"
            bus.export(path, Service(gatt.long_uuid(uuid)))
            for index, (name, kind, value) in enumerate(rows):
                made = Characteristic(gatt.long_uuid(name), path, flags[kind], value, self._written)
                bus.export(f"{path}/characteristic{index}", made)
                self._characteristics[name] = made
        listed = [f"{gatt.HEART_RATE:04x}"] * self.settings["heart_rate_service"]
        bus.export(f"{_ROOT}/advertisement", Advertisement(self.settings["name"], listed, gatt.SERVICE, self._id))
        if self.settings["encryption"]:
            bus.export(f"{_ROOT}/agent", Agent())
            await self._call(
                "/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", f"{_ROOT}/agent", "NoInputNoOutput"
            )
            await self._call("/org/bluez", "org.bluez.AgentManager1.RequestDefaultAgent", "o", f"{_ROOT}/agent")
        adapter = min(adapters)
        await self._call(adapter, f"{_PROPERTIES}.Set", "ssv", "org.bluez.Adapter1", "Powered", Variant("b", True))
        await self._call(adapter, "org.bluez.GattManager1.RegisterApplication", "oa{sv}", f"{_ROOT}/gatt", {})
        advertise = "org.bluez.LEAdvertisingManager1.RegisterAdvertisement"
        await self._call(adapter, advertise, "oa{sv}", f"{_ROOT}/advertisement", {})

    async def _call(self, path: str, method: str, signature: str = "", *body: Any, to: str = "org.bluez") -> list[Any]:
        interface, _, member = method.rpartition(".")
        reply = await self._bus.call(Message(to, path, interface, member, signature=signature, body=list(body)))
        if reply.message_type == MessageType.ERROR:
            raise OSError(" ".join(map(str, reply.body)) or reply.error_name)
        return list(reply.body)

    def _signal(self, message: Message) -> None:
        if message.member == "PropertiesChanged" and message.body[0] == _DEVICE:
            self._changed(str(message.path), message.body[1])
        elif message.member == "InterfacesAdded":
            self._changed(message.body[0], message.body[1].get(_DEVICE, {}))
        elif message.member == "InterfacesRemoved" and _DEVICE in message.body[1]:
            self._changed(message.body[0], {"Connected": Variant("b", False)})
            del self._devices[message.body[0]]

    def _changed(self, path: str, properties: dict[str, Variant]) -> None:
        if not properties:
            return
        self._devices.setdefault(path, {}).update({name: variant.value for name, variant in properties.items()})
        if path == self._host and not self._devices[path].get("Connected", True):
            self._host, self.visits = None, self.visits + 1
        elif self._host and "Connected" in properties:
            self._clear_the_air()

    def _strangers(self) -> list[str]:
        return [
            path
            for path, known in self._devices.items()
            if path != self._host and known.get("Connected") and not known.get("Trusted")
        ]

    def _clear_the_air(self) -> None:
        for path in self._strangers():
            self._bus.send(Message("org.bluez", path, _DEVICE, "Disconnect"))

    def _written(self, data: bytes, device: str, mtu: int) -> None:
        if self._host is None:
            self._host = device
            self._clear_the_air()
        if device == self._host:
            self._payload_size = min(mtu - 3, _LONGEST_VALUE)
            self._received.append((self.visits, data))

    def _tend(self) -> None:
        """BlueZ advertises by itself."""

    def _receive(self) -> bytes:
        data = b""
        while self._received and self._received[0][0] <= self._seen_visits:
            visit, written = self._received.popleft()
            data += written * (visit == self._seen_visits)
        return data

    def _notify(self, uuid: int | str, data: Any) -> bool:
        if self._notified - self._taken >= 2 * _BATCH:
            return False
        self._notified += 1
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._emit, uuid, bytes(data), self._seen_visits)
            if not self._notified % _BATCH:
                asyncio.run_coroutine_threadsafe(self._catch_up(), self._loop)
        return True

    async def _catch_up(self) -> None:
        try:
            await self._call("/", "org.freedesktop.DBus.Peer.Ping", to="org.freedesktop.DBus")
        finally:
            self._taken += _BATCH

    def _emit(self, uuid: int | str, data: bytes, visit: int) -> None:
        """What a stranger could overhear is dropped. The protocol sends it again once they have gone."""
        if uuid != gatt.FROM_DEVICE or (visit == self.visits and not self._strangers()):
            self._characteristics[uuid].notify(data)
