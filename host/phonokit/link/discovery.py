"""Find the devices that are attached or in range. Nothing is sent to any of them."""

import json
import os
import string
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_state_path
from serial.tools.list_ports import comports

from phonokit.link.ports import DeviceError, local
from phonokit.tables import Result
from phonokit.text import printable

# USB vendors of boards and of their serial adapters.
_VENDORS = {0x2E8A, 0x303A, 0x10C4, 0x1A86, 0x0403, 0x239A, 0xF055, 0x1915, 0x2341, 0x2886, 0x1B4F, 0x0525, 0x1D6B}
_MOUNTS = ("/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*", "/Volumes/*")
_SCAN_S = 3
CIRCUITPY_FILE, BOOTLOADER_FILE = "boot_out.txt", "INFO_UF2.TXT"
NO_CONSOLE = "phonokit: data port only"  # Where boot.py turns the REPL's port off, it prints this into CIRCUITPY_FILE.


@dataclass(frozen=True)
class Found(Result):
    """`device` is what `--device` takes. `kind` is serial, drive, bootloader, local, emulator or bluetooth."""

    device: str
    kind: str
    description: str


def find_devices(*, bluetooth: bool = True) -> tuple[Found, ...]:
    """Attached boards and running emulators; and with `bluetooth`, the wearables heard in a scan of three seconds."""
    found = list(_attached())
    if bluetooth:
        from phonokit.link.ports.bluetooth import scan

        with suppress(DeviceError):  # This computer has no radio.
            names = scan(_SCAN_S)
            for device_id, name in sorted(names.items()):
                unique = name and name.isprintable() and list(names.values()).count(name) == 1
                found.append(Found(f"ble:{name if unique else device_id}", "bluetooth", f"id {device_id}"))
    return tuple(found)


def only_device() -> str:
    found = find_devices(bluetooth=False) or find_devices()
    if not found:
        raise DeviceError("No device is attached. Plug a board in, or try one without hardware: phonokit emulate linux")
    if len(found) > 1:
        raise DeviceError(
            f"There are several devices. Choose one with --device: {', '.join(one.device for one in found)}"
        )
    return found[0].device


def drives() -> Iterator[Path]:
    if sys.platform == "win32":
        return (Path(f"{letter}:/") for letter in string.ascii_uppercase[3:])
    return (path for pattern in _MOUNTS for path in sorted(Path("/").glob(pattern[1:])))


def circuitpy_facts(drive: Path) -> tuple[str, str] | None:
    """The first line of what CircuitPython wrote on its drive, and the board's unique id."""
    try:
        lines = (drive / CIRCUITPY_FILE).read_text(errors="replace").splitlines() or [""]
    except OSError:
        return None
    return printable(lines[0]), next((line[4:].strip().lower() for line in lines if line.startswith("UID:")), "")


def drive_of(uid: str) -> Path | None:
    found = [drive for drive in drives() if uid and (facts := circuitpy_facts(drive)) and facts[1] == uid.lower()]
    if not all(drive.samefile(found[0]) for drive in found):  # One drive may be mounted twice.
        raise _same_id_error(uid)
    return found[0] if found else None


def data_port(uid: str) -> str | None:
    """CircuitPython's second serial port, or its only one. Each has the board's unique id as its serial number."""
    ports = [port for port in comports() if uid and (port.serial_number or "").lower() == uid]
    if len({port.location.partition(":")[0] for port in ports if port.location}) > 1:  # The rest is the interface.
        raise _same_id_error(uid)
    ports.sort(key=lambda port: (port.location or "", port.device))
    named = [port for port in ports if "CDC2" in (port.interface or "")]
    if not named and len(ports) == 1 and (drive := drive_of(uid)):  # Windows does not give a port's name.
        with suppress(OSError):
            named = ports if NO_CONSOLE.encode() in (drive / CIRCUITPY_FILE).read_bytes() else []
    return next((port.device for port in named or ports[1:]), None)


@contextmanager
def listed_as_attached(port: str, description: str) -> Iterator[None]:
    """While this lasts, an emulator counts as attached."""
    path = _emulators() / f"{os.getpid()}-{Path(port).name}.json"
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({"pid": os.getpid(), "port": port, "description": description}))
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()


def _same_id_error(uid: str) -> DeviceError:
    """An RP2040 has the id of its flash chip, and some of those all have the same."""
    return DeviceError(
        f"Several boards have the id {printable(uid)}, so they cannot be told apart. Unplug all but one."
    )


def _emulators() -> Path:
    return user_state_path("phonokit") / "emulators"


def _attached() -> Iterator[Found]:
    uids = set()
    for drive in drives():
        if facts := circuitpy_facts(drive):
            uids.add(facts[1])
            yield Found(str(drive), "drive", facts[0])
        elif os.access(drive / BOOTLOADER_FILE, os.R_OK):
            yield Found(str(drive), "bootloader", "a board that waits for its firmware")
    for port in sorted(comports()):
        if port.vid in _VENDORS and (port.serial_number or "?").lower() not in uids:
            yield Found(port.device, "serial", printable(port.description))
    model = Path("/proc/device-tree/model")
    if os.access(local.home() / "socket", os.W_OK) or (model.exists() and b"Raspberry Pi" in model.read_bytes()):
        yield Found(local.NAME, "local", "this computer")
    for path in sorted(_emulators().glob("*.json")):
        with suppress(KeyError, OSError, ValueError):
            entry = json.loads(path.read_text())
            os.kill(entry["pid"], 0)
            if Path(entry["port"]).exists():
                yield Found(entry["port"], "emulator", entry["description"])
