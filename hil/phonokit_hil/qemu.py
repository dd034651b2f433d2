"""Real MicroPython on a core that QEMU emulates, reached through a serial port."""

import os
import shutil
import socket
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from phonokit import DeviceError
from phonokit.firmware.bundle import compile_module, for_micropython
from phonokit.firmware.config_keys import Values
from phonokit.link.connection import Connection
from phonokit.link.devices import SIMULATED, Device
from phonokit.link.ports.serial_port import SerialPort
from phonokit.recordings.recording import Recording
from phonokit_hil import microphone
from phonokit_hil.memory import write_memory
from phonokit_hil.process import Process, state_folder

HEAP_BYTES = 204 * 1024  # Less the collector's table, this is about what a Pico W has.
_SOUND_BYTES = 13 << 20
_HEAP_LIMITS = (16 * 1024, 1024 * 1024)
_STAND_INS = Path(__file__).parent / "stand_ins"


@dataclass(frozen=True)
class QemuBoard:
    """`arguments` gives the `emulator`'s, from the firmware and the memory file. `architecture` is mpy-cross's."""

    core: str
    architecture: str
    emulator: str
    arguments: Callable[[Path, Path], list[str]]
    instructions_per_tick: int | None = None
    has_radio: bool = False

    @contextmanager
    def start(self, **options: Any) -> Iterator[Device]:
        name = SIMULATED + self.core
        with self.emulate(**options) as process, SerialPort(process.port) as port:
            yield Device(name, Connection(port, name, starts_runtime=False), self.instructions_per_tick)

    @contextmanager
    def emulate(
        self,
        source: str | os.PathLike[str] | None = None,
        heap_bytes: int = HEAP_BYTES,
        architecture: str | None = None,
        recording: Recording | None = None,
        profile: str = "chest",
        config: Values | None = None,
        state: Path | None = None,
        blank: bool = False,
        aged: bool = False,
        mtu: int = 247,
        mount_point: str = "/",
        bluetooth_stack: Literal["btstack", "nimble"] = "btstack",
    ) -> Iterator[Process]:
        """`source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`, to run in their place."""
        name = SIMULATED + self.core
        if os.name != "posix" or not shutil.which(self.emulator):
            raise DeviceError(f"{name} needs {self.emulator}, on Linux or macOS. docs/how-to/verify.md has the steps.")
        if not _HEAP_LIMITS[0] <= heap_bytes <= _HEAP_LIMITS[1]:
            raise DeviceError(f"{name} cannot have a heap of {heap_bytes} bytes. Choose from 16 KB to 1 MB.")
        if recording and 2 * recording.duration_s * recording.rate_hz * len(recording.columns) > _SOUND_BYTES:
            raise DeviceError(f"{name} has room for 13 MB of sound. Give a shorter file, or emulate linux.")
        if (config or {}).get("bluetooth") and not self.has_radio:
            raise DeviceError(f"{name} has no radio. Emulate cortex-m4 or linux.")
        from phonokit_hil.firmware import firmware

        folder = None if source is None else Path(source)
        files = {} if blank else for_micropython(architecture or self.architecture, heap_bytes, folder)
        sound, sensor = microphone.sound_bytes(recording, profile, "/rom/input.wav")
        config = sensor | {"bluetooth": False} | (config or {})
        rom = {"input.wav": sound, "preset.json": microphone.preset(config, aged)}
        if config["sensor"] == "i2s":
            rom["i2s.raw"] = microphone.as_i2s(rom.pop("input.wav"))
            rom["machine.mpy"] = self._stand_in("machine")
        if config["bluetooth"]:
            rom["bluetooth.mpy"], rom["bluetooth_stack"] = self._stand_in("bluetooth"), bluetooth_stack.encode()
        with ExitStack() as stack:
            memory = stack.enter_context(state_folder(state)) / f"{self.core}.img"
            write_memory(memory, files, rom, heap_bytes, microphone.AGED_TICK_MS if aged else 0, mount_point)
            # Standard output is the line to the radio, or under qemu-user the memory.
            radio, output = None, subprocess.DEVNULL
            if config["bluetooth"]:
                from phonokit_hil.radio import virtual_radio

                near, far = (stack.enter_context(end) for end in socket.socketpair())
                far.setblocking(False)
                radio, output = stack.enter_context(virtual_radio(mtu)), far.fileno()
                radio.serve_micropython(near)
            elif "system" not in self.emulator:
                output = stack.enter_context(memory.open("r+b")).fileno()
            command = [self.emulator, *self.arguments(firmware(self.core), memory)]
            process = Process(stack, command, config, stdout=output)
            process.attach(radio)
            yield process

    def _stand_in(self, name: str) -> bytes:
        return compile_module(f"{name}.py", (_STAND_INS / f"{name}.py").read_bytes(), self.architecture)


def system_arguments(machine: str, memory: Path) -> list[str]:
    """A whole machine whose RAM is the file, and whose time is one nanosecond for each instruction."""
    path = str(memory).replace(",", ",,")
    return [
        *("-M", f"{machine},memory-backend=ram", "-icount", "shift=0", "-semihosting"),
        *("-display", "none", "-monitor", "none", "-nic", "none", "-serial", "none"),
        *("-object", f"memory-backend-file,id=ram,size={memory.stat().st_size},share=on,mem-path={path}"),
    ]
