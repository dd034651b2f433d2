"""`sim:cortex-m4`: real MicroPython on QEMU's Cortex-M4, reached through a serial port."""

import os
import shutil
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from phonokit import DeviceError
from phonokit.bundle import compile_module, for_micropython
from phonokit.connection import Connection
from phonokit.deploy.options import Values
from phonokit.devices import Device
from phonokit.ports.serial_port import SerialPort
from phonokit.recording import Recording
from phonokit_hil import microphone
from phonokit_hil.memory import MEMORY_BYTES, write_memory
from phonokit_hil.process import Process, state_folder

NAME = "sim:cortex-m4"
ARCHITECTURE = "armv7emsp"
HEAP_BYTES = 192 * 1024
INSTRUCTIONS_PER_TICK = 40
MEMORY = "cortex-m4.img"
_SOUND_BYTES = 13 << 20
_HEAP_LIMITS = (16 * 1024, 1024 * 1024)
_STAND_INS = Path(__file__).parent / "stand_ins"


@contextmanager
def start(**options: Any) -> Iterator[Device]:
    with emulate(**options) as process, SerialPort(process.port) as port:
        yield Device(NAME, Connection(port, NAME, wakes=False), INSTRUCTIONS_PER_TICK)


@contextmanager
def emulate(
    source: str | os.PathLike[str] | None = None,
    heap_bytes: int = HEAP_BYTES,
    architecture: str = ARCHITECTURE,
    recording: Recording | None = None,
    profile: str = "chest",
    config: Values | None = None,
    state: Path | None = None,
    blank: bool = False,
    aged: bool = False,
    mtu: int = 247,
) -> Iterator[Process]:
    """`source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`, to run in their place."""
    if os.name != "posix" or not shutil.which("qemu-system-arm"):
        raise DeviceError(f"{NAME} needs qemu-system-arm, on Linux or macOS. docs/verify.md has the steps.")
    if not _HEAP_LIMITS[0] <= heap_bytes <= _HEAP_LIMITS[1]:
        raise DeviceError(f"{NAME} cannot have a heap of {heap_bytes} bytes. Choose from 16 KB to 1 MB.")
    if recording and 2 * recording.duration_s * recording.rate_hz * len(recording.columns) > _SOUND_BYTES:
        raise DeviceError(f"{NAME} has room for 13 MB of sound. Give a shorter file, or emulate linux.")
    from phonokit_hil.firmware import firmware

    files = {} if blank else for_micropython(architecture, None if source is None else Path(source))
    sound, sensor = microphone.sound_bytes(recording, profile, "/rom/input.wav")
    config = sensor | {"bluetooth": False} | (config or {})
    rom = {"input.wav": sound, "preset.json": microphone.preset(config, aged)}
    if config["sensor"] == "i2s":
        rom["i2s.raw"] = microphone.as_i2s(rom.pop("input.wav"))
    for name in ["machine"] * (config["sensor"] == "i2s") + ["bluetooth"] * bool(config["bluetooth"]):
        rom[f"{name}.mpy"] = compile_module(name, (_STAND_INS / f"{name}.py").read_text(), ARCHITECTURE)
    with ExitStack() as stack:
        memory = stack.enter_context(state_folder(state)) / MEMORY
        write_memory(memory, files, rom)
        command = ["qemu-system-arm", "-M", "mps2-an386,memory-backend=ram", "-icount", "shift=0", "-semihosting"]
        command += ["-display", "none", "-monitor", "none", "-nic", "none", "-serial", "none"]
        command += ["-kernel", str(firmware())]
        path = str(memory).replace(",", ",,")
        command += ["-object", f"memory-backend-file,id=ram,size={MEMORY_BYTES},share=on,mem-path={path}"]
        for address, value in ((0x20000000, heap_bytes), (0x20000004, microphone.AGED_TICK_MS * aged)):
            command += ["-device", f"loader,addr={address},data={value},data-len=4"]
        radio, line = None, subprocess.DEVNULL
        if config["bluetooth"]:
            from phonokit_hil.radio import virtual_radio

            near, far = (stack.enter_context(end) for end in socket.socketpair())
            far.setblocking(False)
            radio, line = stack.enter_context(virtual_radio(mtu)), far.fileno()
            radio.serve_micropython(near)
        process = Process(stack, command, config, stdout=line)
        process.attach(radio)
        yield process
