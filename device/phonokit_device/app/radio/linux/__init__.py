"""The radio on BlueZ. D-Bus runs in a thread of its own, which only records what happened.

BlueZ sends a notification to every subscriber, and lets many centrals connect. So whoever writes is the host, and
while there is a host, all other devices are disconnected, save those that the board's owner has marked as trusted.

BlueZ forgets what was registered when it restarts or loses its adapter. The thread then leaves the bus, which withdraws
whatever is left, and registers everything again as soon as it can.
"""

import asyncio
import contextlib
import threading
from collections import deque
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from dbus_fast import BusType, Message, MessageFlag, MessageType, Variant
from dbus_fast.aio import MessageBus

from phonokit_core import gatt
from phonokit_core.errors import PhonokitError
from phonokit_device.app.radio import NOTIFY, READ, WRITE, Radio
from phonokit_device.app.radio.linux.objects import Advertisement, Agent, Characteristic, Service

if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer
    from phonokit_core.wire.cipher import Cbc
    from phonokit_device.app import radio
    from phonokit_device.protocols import Board, Config

_ROOT = "/phonokit"
_BUS = "org.freedesktop.DBus"
_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
_OBJECTS, _PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_TIMEOUT_S = 10
_RETRY_S = 5
_LONGEST_VALUE = 512
_LONGEST_INBOX = 4096
# dbus-fast closes the connection if its socket is full, which a few hundred notifications achieve on a busy board.
# So after each batch the bus is asked a question, and no more than two batches go unanswered.
_BATCH = 32


class Stack(Radio):
    def __init__(self, board: "Board", settings: "Config", identity: bytes | None) -> None:
        super().__init__(board, settings, identity, _find_aes(), True)
        self._received: deque[tuple[int, bytes]] = deque(maxlen=_LONGEST_INBOX)
        self._characteristics: dict[int | str, Characteristic] = {}
        self._devices: dict[str, dict[str, object]] = {}
        self._host: str | None = None
        self._bus: Any = None
        self._notified = self._taken = 0
        self._adapter = ""
        self._lost, self._closing = asyncio.Event(), False
        started: Future[str] = Future()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(self.services(), started)], daemon=True)
        self._thread.start()
        if problem := started.result():
            self._thread.join()
            raise PhonokitError(problem)

    def close(self) -> None:
        if self._task and not self._closing:
            self._closing = True
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join()

    async def _serve(self, services: "list[radio.Service]", started: Future[str]) -> None:
        """Ends at once if the first try fails."""
        self._loop = asyncio.get_running_loop()
        self._task = asyncio.current_task()
        with contextlib.suppress(asyncio.CancelledError):
            while True:
                try:
                    async with asyncio.timeout(_TIMEOUT_S):
                        await self._register(services)
                    self.problem = ""
                    if not started.done():
                        started.set_result("")
                    await self._until_lost()
                    self.problem = "BlueZ has stopped, or its adapter is off or gone. The radio waits for it."
                except Exception as error:  # noqa: BLE001 (dbus-fast raises many kinds, and each means the same here)
                    self.problem = (
                        f"BlueZ cannot start the radio ({str(error) or 'no answer'}). "
                        "Check that bluetooth.service runs and rfkill allows it."
                    )
                finally:
                    await self._leave_bus()
                if not started.done():
                    return started.set_result(self.problem)
                await asyncio.sleep(_RETRY_S)

    async def _until_lost(self) -> None:
        waits = [asyncio.create_task(self._lost.wait()), asyncio.create_task(_until_closed(self._bus))]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        self._lost.set()

    async def _leave_bus(self) -> None:
        bus, self._bus = self._bus, None
        self._characteristics, self._devices, self._adapter = {}, {}, ""
        self._host, self.connections = None, self.connections + 1
        if bus:
            bus.disconnect()
            await _until_closed(bus)

    async def _register(self, services: "list[radio.Service]") -> None:
        self._lost.clear()
        self._bus = bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
        bus.add_message_handler(self._signal)
        for rule in ("sender='org.bluez'", f"sender='{_BUS}',member='NameOwnerChanged',arg0='org.bluez'"):
            await self._call("/org/freedesktop/DBus", f"{_BUS}.AddMatch", "s", f"type='signal',{rule}", to=_BUS)
        (objects,) = await self._call("/", f"{_OBJECTS}.GetManagedObjects")
        for path, interfaces in objects.items():
            self._changed(path, interfaces.get(_DEVICE, {}))
        adapters = [path for path, interfaces in objects.items() if "org.bluez.LEAdvertisingManager1" in interfaces]
        if not adapters:
            raise OSError("no adapter can advertise")
        self._adapter = adapter = min(adapters)

        writing = ["write", "write-without-response"]
        if self.link_encrypted:
            writing.append("encrypt-write")
        flags = {READ: ["read"], NOTIFY: ["notify"], READ | NOTIFY: ["read", "notify"], WRITE: writing}
        for number, (uuid, rows) in enumerate(services):
            path = f"{_ROOT}/gatt/service{number}"
            bus.export(path, Service(gatt.long_uuid(uuid)))
            for index, (name, kind, value) in enumerate(rows):
                made = Characteristic(gatt.long_uuid(name), path, flags[kind], value, self._written)
                bus.export(f"{path}/characteristic{index}", made)
                self._characteristics[name] = made
        listed = [f"{gatt.HEART_RATE:04x}"] if self.settings["heart_rate_service"] else []
        advertisement = Advertisement(self.settings["name"], listed, gatt.SERVICE, self._id, self._lost.set)
        bus.export(f"{_ROOT}/advertisement", advertisement)
        if self.link_encrypted:
            bus.export(f"{_ROOT}/agent", Agent())
            await self._call(
                "/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", f"{_ROOT}/agent", "NoInputNoOutput"
            )
            await self._call("/org/bluez", "org.bluez.AgentManager1.RequestDefaultAgent", "o", f"{_ROOT}/agent")
        await self._call(adapter, f"{_PROPERTIES}.Set", "ssv", _ADAPTER, "Powered", Variant("b", True))
        await self._call(adapter, "org.bluez.GattManager1.RegisterApplication", "oa{sv}", f"{_ROOT}/gatt", {})
        advertise = "org.bluez.LEAdvertisingManager1.RegisterAdvertisement"
        await self._call(adapter, advertise, "oa{sv}", f"{_ROOT}/advertisement", {})

    async def _call(
        self, path: str, method: str, signature: str = "", *body: object, to: str = "org.bluez"
    ) -> list[Any]:
        interface, _, member = method.rpartition(".")
        # The bus would otherwise wait for a BlueZ that cannot start, and the constructor keeps the sensor waiting.
        message = Message(
            to, path, interface, member, flags=MessageFlag.NO_AUTOSTART, signature=signature, body=[*body]
        )
        reply = await self._bus.call(message)
        if reply.message_type == MessageType.ERROR:
            raise OSError(" ".join(map(str, reply.body)) or reply.error_name)
        return list(reply.body)

    def _signal(self, message: Message) -> None:
        if self._ends_registration(message):
            self._lost.set()
        elif message.member == "PropertiesChanged" and message.body[0] == _DEVICE:
            self._changed(str(message.path), message.body[1])
        elif message.member == "InterfacesAdded":
            self._changed(message.body[0], message.body[1].get(_DEVICE, {}))
        elif message.member == "InterfacesRemoved" and _DEVICE in message.body[1]:
            self._changed(message.body[0], {"Connected": Variant("b", False)})
            del self._devices[message.body[0]]

    def _ends_registration(self, message: Message) -> bool:
        if message.member == "PropertiesChanged" and message.path == self._adapter:
            return "Powered" in message.body[1] and not message.body[1]["Powered"].value  # rfkill does this too.
        if message.member == "InterfacesRemoved":
            return bool(message.body[0] == self._adapter)
        return message.member == "NameOwnerChanged" and bool(message.body[1])  # It had an owner.

    def _changed(self, path: str, properties: dict[str, Variant]) -> None:
        if not properties:
            return
        self._devices.setdefault(path, {}).update({name: variant.value for name, variant in properties.items()})
        if path == self._host and not self._devices[path].get("Connected", True):
            self._host, self.connections = None, self.connections + 1
        elif self._host and "Connected" in properties:
            self._disconnect_others()

    def _other_centrals(self) -> list[str]:
        return [
            path
            for path, known in self._devices.items()
            if path != self._host and known.get("Connected") and not known.get("Trusted")
        ]

    def _disconnect_others(self) -> None:
        for path in self._other_centrals():
            self._bus.send(Message("org.bluez", path, _DEVICE, "Disconnect"))

    def _written(self, data: bytes, device: str, mtu: int) -> None:
        if self._host is None:
            self._host = device
            self._disconnect_others()
        if device == self._host:
            self._payload_size = min(mtu - 3, _LONGEST_VALUE)
            self._received.append((self.connections, data))

    def _keep_advertising(self) -> None:
        """BlueZ advertises by itself."""

    def _receive(self) -> bytes:
        data = b""
        while self._received and self._received[0][0] <= self._seen_connections:
            connection, written = self._received.popleft()
            if connection == self._seen_connections:
                data += written
        return data

    def _notify(self, uuid: int | str, data: "Buffer") -> bool:
        if self.problem or self._notified - self._taken >= 2 * _BATCH:
            return False
        self._notified += 1
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._emit, uuid, bytes(data), self._seen_connections)
            if not self._notified % _BATCH:
                asyncio.run_coroutine_threadsafe(self._catch_up(), self._loop)
        return True

    async def _catch_up(self) -> None:
        try:
            if self._bus:
                await self._call("/", f"{_BUS}.Peer.Ping", to=_BUS)
        finally:
            self._taken += _BATCH

    def _emit(self, uuid: int | str, data: bytes, connection: int) -> None:
        """What another central could overhear is dropped. The protocol sends it again once they have gone."""
        private = uuid == gatt.FROM_DEVICE
        if uuid in self._characteristics and not (
            private and (connection != self.connections or self._other_centrals())
        ):
            self._characteristics[uuid].notify(data)


def _find_aes() -> "Cbc | None":
    """`flash` copies a runtime but installs no package, so an updated board may lack `cryptography`."""
    try:
        from phonokit_core.wire.aes import cbc
    except ImportError:
        return None
    return cbc


async def _until_closed(bus: MessageBus) -> None:
    with contextlib.suppress(Exception):  # Whatever closed it.
        await asyncio.shield(bus.wait_for_disconnect())
