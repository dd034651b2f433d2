"""`ble:NAME`, through bleak."""

import asyncio
import queue
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.exc import BleakError

from phonokit.link.ports import READ_TIMEOUT_S, DeviceError, Disconnected, Port
from phonokit.link.ports.event_loop import EventLoop
from phonokit_core import gatt

PREFIX = "ble:"
_FIND_S = 10
_SETTLE_S = 0.5  # After a first match, for another device of the same name to show itself.
_FAILURES = (BleakError, OSError, EOFError)


def scan(seconds: float) -> dict[str, str]:
    """The name of each wearable in range, by its id."""
    loop = EventLoop()
    try:
        return {device_id: name for device_id, (name, _) in loop.run(_scan(seconds), seconds + 30).items()}
    finally:
        loop.close()


async def _scan(seconds: float, wanted: str | None = None) -> dict[str, tuple[str, Any]]:
    """Devices are known by the id and name that they advertise, since macOS hides addresses."""
    found: dict[str, tuple[str, Any]] = {}
    matched = asyncio.Event()

    def heard(device: Any, advertisement: Any) -> None:
        device_id, name = advertisement.service_data.get(gatt.SERVICE, b"").hex(), advertisement.local_name or ""
        if device_id and (wanted is None or wanted.casefold() in (device_id, name.casefold())):
            found[device_id] = name, device
            if wanted is not None:
                matched.set()

    try:
        async with BleakScanner(heard):
            with suppress(TimeoutError):
                await asyncio.wait_for(matched.wait(), seconds)
                await asyncio.sleep(0 if wanted in found else _SETTLE_S)
    except _FAILURES as error:
        raise DeviceError(f"Bluetooth does not work on this computer ({error}). Turn it on, or use USB.") from error
    return found


class BluetoothPort(Port):
    wired = False

    def __init__(self, name: str) -> None:
        self._name, self._wanted = name, name.removeprefix(PREFIX)
        self._loop: EventLoop | None = None
        self._client: Any = None
        self._to_device: Any = None
        self.open()

    def open(self) -> None:
        self._loop = EventLoop()
        self._received: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        try:
            self._loop.run(self._connect())
        except BaseException as error:
            self.close()
            if isinstance(error, _FAILURES):
                raise Disconnected(
                    f"{self._name} could not be connected ({error or 'no answer'}). Bring it closer. "
                    "If pairing is what fails, run phonokit flash over USB: most boards then need none."
                ) from error
            raise

    def close(self) -> None:
        loop, self._loop = self._loop, None
        if loop:
            with suppress(*_FAILURES):
                if self._client:
                    loop.run(self._client.disconnect(), 10)
            loop.close()
        self._client = None

    def read(self) -> bytes:
        data = b""
        with suppress(queue.Empty):
            data = self._received.get(timeout=READ_TIMEOUT_S)
            while True:
                data += self._received.get_nowait()
        if not data and not (self._client and self._client.is_connected):
            raise ConnectionResetError
        return data

    def write(self, data: bytes) -> None:
        if not self._loop:
            raise ConnectionResetError
        try:
            self._loop.run(self._write(data), 20)
        except _FAILURES as error:
            raise ConnectionResetError from error

    def follow_heart_rate(self, heard: Callable[[bytes], None]) -> None:
        """Call `heard` with each measurement of the open Heart Rate service."""
        measurement = self._client.services.get_characteristic(gatt.long_uuid(gatt.MEASUREMENT))
        if measurement is None or self._loop is None:
            raise DeviceError(
                f"{self._name} gives nothing without its key. Plug it in by USB once, and run phonokit pair."
            )
        try:
            self._loop.run(self._client.start_notify(measurement, lambda _, data: heard(bytes(data))))
        except _FAILURES as error:
            raise Disconnected(f"The connection to {self._name} broke. Try again.") from error

    async def _connect(self) -> None:
        found = await _scan(_FIND_S, self._wanted)
        if not found:
            raise Disconnected(f"{self._name} is not in range, or an app is connected to it. See phonokit devices.")
        if len(found) > 1:
            raise DeviceError(
                f"Several devices are called {self._wanted}. Give an id: ble:{' or ble:'.join(sorted(found))}."
            )
        ((self._wanted, (_, device)),) = found.items()  # From here on it is this one, even if it is renamed.
        self.device_id, self.paired = self._wanted, False
        self._client = client = BleakClient(device)
        await client.connect()
        self._to_device = client.services.get_characteristic(gatt.TO_DEVICE)
        if self._to_device is None:
            raise DeviceError(f"{self._name} has no phonokit service. Flash it again.")
        received = self._received
        await client.start_notify(gatt.FROM_DEVICE, lambda _, data: received.put(bytes(data)))
        try:  # Only a write with an answer tells whether the device wants an encrypted link.
            await client.write_gatt_char(self._to_device, b"\0", response=True)
        except BleakError:
            with suppress(NotImplementedError):  # macOS pairs by itself.
                await client.pair()
            await client.write_gatt_char(self._to_device, b"\0", response=True)
            self.paired = True

    async def _write(self, data: bytes) -> None:
        while data:  # The size is asked anew each time, since the MTU can be agreed late.
            size = max(gatt.SMALLEST_PAYLOAD, self._to_device.max_write_without_response_size)
            await self._client.write_gatt_char(self._to_device, data[:size], response=False)
            data = data[size:]
