"""`sim:pico`: MicroPython's own rp2 port on an emulated RP2040, with microphones on its pins.

The scripts beside this file are the emulator, which is built on rp2040js. `main.mjs` says what it leaves out.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from phonokit import DeviceError
from phonokit.firmware.bundle import for_micropython
from phonokit.firmware.config_keys import Values
from phonokit.link.connection import Connection
from phonokit.link.devices import Device
from phonokit.link.ports.serial_port import SerialPort
from phonokit.recordings.recording import Recording
from phonokit_hil import microphone
from phonokit_hil.memory import disk_image
from phonokit_hil.process import FAULT_STATUS, Process, state_folder

NAME = "sim:pico"
ARCHITECTURE = "armv6m"
ERASE_MS = 45  # Typical for a sector of the Pico's flash chip.
CONDITIONS = ("working", "unplugged", "stuck")
_FLASH_BYTES, _DISK_BYTES, _PAGE_BYTES = 2 << 20, 1408 << 10, 256
_HEAP_BYTES = 240 * 1024
_SLOWEST_SOUND_HZ = 8000  # The emulator interpolates between samples in straight lines, so they must lie close.


class Pico(Process):
    condition_file: Path

    def set_microphones(self, condition: str) -> None:
        """One of `CONDITIONS`. I2S microphones that are stuck work again once their clock has been stopped."""
        with self.condition_file.open("r+b") as file:
            file.write(bytes([CONDITIONS.index(condition)]))


@contextmanager
def start(**options: Any) -> Iterator[Device]:
    with emulate(**options) as pico, SerialPort(pico.port) as port:
        yield Device(NAME, Connection(port, NAME, starts_runtime=False), counters=pico.counters)


@contextmanager
def emulate(
    source: str | os.PathLike[str] | None = None,
    recording: Recording | None = None,
    profile: str = "chest",
    config: Values | None = None,
    state: Path | None = None,
    blank: bool = False,
    heap_short_by: int = 0,
    erase_ms: float = ERASE_MS,
    miss_cycles: int = 0,
    tap: Path | None = None,
) -> Iterator[Pico]:
    """`source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`, to run in their place.

    `heap_short_by` takes bytes from the heap. `miss_cycles` is the cost of a miss in the flash cache. The file `tap`
    gets every word that the I2S microphones send, left and right in turn, and every conversion of the ADC, as int32.
    """
    config = dict(config or {})
    if os.name != "posix" or not shutil.which("node"):
        raise DeviceError(f"{NAME} needs Node.js 18 or later, on Linux or macOS. docs/how-to/verify.md has the steps.")
    if config.pop("bluetooth", False):
        raise DeviceError(f"{NAME} has no radio. Emulate cortex-m4 or linux.")
    if config.pop("speed", 1) != 1:
        raise DeviceError(f"{NAME} hears its sound through a microphone, at the sound's own speed. Leave out --speed.")
    from phonokit_hil.firmware.pico import emulator, firmware

    once = config.pop("at_end", "") == "stop"
    samples, rate_hz, roles = microphone.sound_samples(recording, profile, _SLOWEST_SOUND_HZ)
    built, script = firmware(), emulator(Path(__file__).parent) / "main.mjs"
    with ExitStack() as stack:
        folder = stack.enter_context(state_folder(state))
        flash, sound, condition = folder / "pico.img", folder / "sound.raw", folder / "microphones"
        _write_flash(flash, (built / "firmware.bin").read_bytes(), blank, None if source is None else Path(source))
        samples.tofile(sound)
        condition.write_bytes(bytes(1))
        options = {
            "flash": str(flash),
            "symbols": json.loads((built / "symbols.json").read_text()),
            "eraseMs": erase_ms,
            "missCycles": miss_cycles,
            "heapShortBy": heap_short_by,
            "sound": str(sound),
            "rate": rate_hz,
            "channels": len(roles),
            "once": once,
            "condition": str(condition),
            "tap": tap and str(tap),
            "faultStatus": FAULT_STATUS,
        }

        def command(counters: Path) -> list[str]:
            return ["node", str(script), json.dumps(options | {"counters": str(counters)})]

        pico = Pico(stack, command, ({"channels": ",".join(roles)} if len(roles) == 2 else {}) | config)
        pico.condition_file = condition
        yield pico


def _write_flash(path: Path, firmware: bytes, blank: bool, source: Path | None) -> None:
    """A disk that is there already stays."""
    if path.exists():
        disk = path.read_bytes()[-_DISK_BYTES:]
    else:
        disk = (
            b"" if blank else disk_image(for_micropython(ARCHITECTURE, _HEAP_BYTES, source), _DISK_BYTES, _PAGE_BYTES)
        )
    path.write_bytes(firmware.ljust(_FLASH_BYTES - _DISK_BYTES, b"\xff") + disk.ljust(_DISK_BYTES, b"\xff"))
