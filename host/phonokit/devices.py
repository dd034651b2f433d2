"""Open a device by its name: a serial port, or `sim:NAME` from the `phonokit.simulators` entry points."""

import errno
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

import serial

from phonokit.connection import READ_TIMEOUT_S, Connection, DeviceError, Port

_SIMULATORS = "phonokit.simulators"
_BAUD = 115_200
_WRITE_TIMEOUT_S = 30


@dataclass(frozen=True)
class Device:
    """A device whose runtime has answered. `instructions_per_tick` is known only where an emulator counts them."""

    name: str
    connection: Connection
    instructions_per_tick: int | None = None

    @property
    def about(self) -> dict[str, Any]:
        """What the device says of itself: `board`, `interpreter`, `runtime`, `kernels`, `network`, `methods`."""
        return self.connection.about


def open_device(name: str, **options: Any) -> AbstractContextManager[Device]:
    """A context manager for the device. `options` go to a simulator; docs/verify.md lists them."""
    if not name.startswith("sim:"):
        return _serial_device(name)
    simulators = {f"sim:{entry.name}": entry for entry in entry_points(group=_SIMULATORS)}
    if name not in simulators:
        raise DeviceError(f"There is no simulated device '{name}'. Choose one of {', '.join(sorted(simulators))}.")
    start: Any = simulators[name].load()
    return start(**options)


@contextmanager
def open_port(path: str) -> Iterator[Port]:
    try:
        port = serial.Serial(path, _BAUD, timeout=READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
    except (OSError, ValueError) as error:
        problems = {
            errno.ENOENT: "does not exist. Plug the board in, or use sim:linux or sim:cortex-m4.",
            errno.EACCES: "may not be opened by you. Join the group that owns it (often dialout), and log in again.",
            errno.EBUSY: "is in use. Close the other program.",
            errno.EAGAIN: "is in use. Close the other program.",
        }
        problem = problems.get(getattr(error, "errno", 0), "is not a serial port. Give a port, or sim:linux.")
        raise DeviceError(f"{path} {problem}") from error
    with port:
        yield port


@contextmanager
def _serial_device(path: str) -> Iterator[Device]:
    with open_port(path) as port:
        yield Device(path, Connection(port, path, patience_s=10))
