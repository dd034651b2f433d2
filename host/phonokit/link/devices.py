"""Open a device by its name: a serial port, `ble:NAME`, `local`, a CIRCUITPY drive, or `sim:NAME`."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phonokit.extras import plugins
from phonokit.link import discovery
from phonokit.link.connection import Connection
from phonokit.link.ports import DeviceError, Port, local
from phonokit.link.ports.counters import CounterFile
from phonokit.link.ports.repl import HOW_TO_INSTALL
from phonokit.link.ports.serial_port import SerialPort

SIMULATED = "sim:"
_TIMEOUT_S = 10


@dataclass(frozen=True)
class Device:
    """A device whose runtime has answered. `instructions_per_tick` is known only where an emulator counts them.

    An emulator that counts cycles has `counters`.
    """

    name: str
    connection: Connection
    instructions_per_tick: int | None = None
    counters: CounterFile | None = None

    @property
    def about(self) -> dict[str, Any]:
        """What the device says of itself: `board`, `interpreter`, `runtime`, `kernels`, `network`, `methods`."""
        return self.connection.about


DeviceLike = str | os.PathLike[str] | Device | None


def open_device(name: str | None = None, **options: Any) -> AbstractContextManager[Device]:
    """A context manager for the device, or for the only one attached. `options` go to a simulator."""
    name = discovery.only_device() if name is None else name
    if name.startswith(SIMULATED):
        device: AbstractContextManager[Device] = simulator(name).start(**options)
        return device
    return _real_device(name)


def using(device: DeviceLike) -> AbstractContextManager[Device]:
    """A context manager that opens and closes a named device. A device that is already open stays open."""
    return nullcontext(device) if isinstance(device, Device) else open_device((device and os.fspath(device)) or None)


def simulator(name: str) -> Any:
    """A module from the `phonokit.simulators` entry points, with `start` and `emulate`."""
    simulators = {SIMULATED + entry.name: entry for entry in plugins("phonokit.simulators")}
    if name not in simulators:
        raise DeviceError(f"There is no simulated device '{name}'. Choose one of {', '.join(sorted(simulators))}.")
    return simulators[name].load()


def open_port(name: str) -> Port:
    if name.startswith("ble:"):
        from phonokit.link.ports.bluetooth import BluetoothPort

        return BluetoothPort(name)
    if name == local.NAME:
        return local.LocalPort()
    if facts := discovery.circuitpy_facts(Path(name)):
        if not (path := discovery.data_port(facts[1])):
            raise DeviceError(f"The board at {name} has no data port. Run phonokit flash, then press its reset button.")
        return SerialPort(path)
    if os.access(Path(name, discovery.BOOTLOADER_FILE), os.R_OK):
        raise DeviceError(f"The board at {name} waits for its firmware. {HOW_TO_INSTALL}")
    return SerialPort(name)


@contextmanager
def _real_device(name: str) -> Iterator[Device]:
    with open_port(name) as port:
        counters = port.counters if isinstance(port, SerialPort) and port.counters.read().cycles else None
        yield Device(name, Connection(port, name, _TIMEOUT_S), counters=counters)
