"""A private D-Bus, and the objects of a stand-in for `org.bluez` on it."""

import asyncio
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from bumble.core import BaseBumbleError
from dbus_fast import DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from phonokit import DeviceError
from phonokit_hil.process import ending_with_parent

ADAPTER_PATH = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
OBJECTS, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_BATCH = 64
# The type of each property that is used, from BlueZ's documentation.
_TYPES = {
    name: signature
    for signature, names in {
        "b": "Connected Paired Powered Primary ServicesResolved Trusted",
        "s": "Address Alias Name UUID",
        "o": "Adapter Device Service",
        "as": "Flags Roles UUIDs",
        "ay": "Value",
        "a{sv}": "ServiceData",
        "n": "RSSI",
        "q": "MTU",
    }.items()
    for name in names.split()
}


@contextmanager
def private_bus() -> Iterator[str]:
    if not shutil.which("dbus-daemon"):
        raise DeviceError("The virtual radio needs dbus-daemon. On Debian: apt-get install dbus-daemon")
    with tempfile.TemporaryDirectory() as folder:
        command = ending_with_parent(
            ["dbus-daemon", "--session", "--nofork", "--print-address", f"--address=unix:dir={folder}"]
        )
        options: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "start_new_session": True}
        with subprocess.Popen(command, text=True, **options) as daemon:
            try:
                assert daemon.stdout is not None
                if not (address := daemon.stdout.readline().strip()):
                    raise DeviceError("dbus-daemon did not start. Check its installation, and that TMPDIR is short.")
                yield address
            finally:
                daemon.kill()


class Bluez:
    """A call of the method `Name` runs `on_Name(message, *arguments)`, which may give a signature and a body."""

    def __init__(self) -> None:
        self.objects: dict[str, dict[str, dict[str, Variant]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._outbox: asyncio.Queue[Message] = asyncio.Queue()

    async def start(self, address: str) -> None:
        self.bus = await MessageBus(address).connect()
        self.bus.add_message_handler(self._dispatch)
        await self.bus.request_name("org.bluez")
        await self.call("org.freedesktop.DBus", "/", "org.freedesktop.DBus.AddMatch", "s", "type='signal'")
        self.spawn(self._send_all())

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        self.bus.disconnect()

    def add(self, path: str, interface: str, **properties: Any) -> None:
        variants = self.objects.setdefault(path, {})[interface] = _variants(properties)
        self._emit("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", path, {interface: variants})

    def change(self, path: str, interface: str, **properties: Any) -> None:
        if path in self.objects:
            self.objects[path][interface] |= (variants := _variants(properties))
            self._emit(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, variants, [])

    def remove(self, path: str) -> None:
        self._emit("/", OBJECTS, "InterfacesRemoved", "oas", path, list(self.objects.pop(path)))

    def send(self, message: Message) -> None:
        self._outbox.put_nowait(message)

    def spawn(self, work: Any) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def call(self, owner: str, path: str, method: str, signature: str = "", *body: Any) -> list[Any]:
        interface, _, member = method.rpartition(".")
        reply = await self.bus.call(Message(owner, path, interface, member, signature=signature, body=list(body)))
        if reply.message_type == MessageType.ERROR:
            raise DBusError(str(reply.error_name), " ".join(map(str, reply.body)))
        return list(reply.body)

    async def signal(self, message: Message) -> None:
        """Any signal on the bus."""

    async def on_GetManagedObjects(self, message: Message) -> tuple[str, Any]:
        return "a{oa{sa{sv}}}", self.objects

    async def on_Set(self, message: Message, interface: str, name: str, value: Variant) -> None:
        self.change(str(message.path), interface, **{name: value.value})

    def _dispatch(self, message: Message) -> bool:
        if message.message_type == MessageType.SIGNAL and message.sender != self.bus.unique_name:
            self.spawn(self.signal(message))
        if known := message.message_type == MessageType.METHOD_CALL and hasattr(self, f"on_{message.member}"):
            self.spawn(self._answer(message))
        return known

    async def _answer(self, message: Message) -> None:
        try:
            signature, *body = await getattr(self, f"on_{message.member}")(message, *message.body) or ("",)
            reply = Message.new_method_return(message, signature, body)
        except (BaseBumbleError, DBusError, KeyError, TimeoutError, ValueError, asyncio.CancelledError) as error:
            reply = Message.new_error(message, getattr(error, "type", "org.bluez.Error.Failed"), repr(error))
        self.send(reply)

    def _emit(self, path: str, interface: str, member: str, signature: str, *body: Any) -> None:
        self.send(Message.new_signal(path, interface, member, signature, list(body)))

    async def _send_all(self) -> None:
        """dbus-fast closes the connection if its socket is full, so now and then this waits for the bus."""
        with suppress(EOFError, OSError):  # The bus has gone.
            while self.bus.connected:
                for _ in range(_BATCH):
                    self.bus.send(await self._outbox.get())
                await self.call("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer.Ping")


def device_path(address: Any) -> str:
    return f"{ADAPTER_PATH}/dev_{address.to_string(False).replace(':', '_')}"


def _variants(properties: dict[str, Any]) -> dict[str, Variant]:
    return {name: Variant(_TYPES[name], value) for name, value in properties.items()}
