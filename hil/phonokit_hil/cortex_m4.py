"""`sim:cortex-m4`: real MicroPython on QEMU's Cortex-M4, loaded with mpremote and reached through a serial port."""

import os
import re
import shutil
import subprocess
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from phonokit.bundle import compile_runtime
from phonokit.connection import READ_TIMEOUT_S, Connection, DeviceError
from phonokit.devices import Device
from phonokit_hil.process import child

NAME = "sim:cortex-m4"
ARCHITECTURE = "armv7emsp"
HEAP_BYTES = 192 * 1024
INSTRUCTIONS_PER_TICK = 40
_HEAP_LIMITS = (16 * 1024, 1024 * 1024)
_CHUNK = 2048


@contextmanager
def start(
    source: str | os.PathLike[str] | None = None, heap_bytes: int = HEAP_BYTES, architecture: str = ARCHITECTURE
) -> Iterator[Device]:
    """`source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`, to run in their place."""
    files = list(compile_runtime(architecture, None if source is None else Path(source)))
    with board(heap_bytes) as repl:
        install(repl, files)
        repl.enter_raw_repl()  # A soft reset, so that the runtime starts on a clean heap.
        # Importing first means that a failure is reported, and that Ctrl-C is off before any binary data comes.
        repl.exec("from phonokit_device.boards import micropython as board")
        repl.exec_raw_no_follow("board.micropython.kbd_intr(-1); print('ready'); board.main()")
        repl.read_until(1, b"ready\r\n")
        repl.serial.timeout = READ_TIMEOUT_S
        yield Device(NAME, Connection(repl.serial, NAME), INSTRUCTIONS_PER_TICK)


@contextmanager
def board(heap_bytes: int = HEAP_BYTES) -> Iterator[Any]:
    """A freshly started board in its raw REPL, as an mpremote transport."""
    if os.name != "posix" or not shutil.which("qemu-system-arm"):
        raise DeviceError(f"{NAME} needs qemu-system-arm, on Linux or macOS. docs/verify.md has the steps.")
    if not _HEAP_LIMITS[0] <= heap_bytes <= _HEAP_LIMITS[1]:
        raise DeviceError(f"{NAME} cannot have a heap of {heap_bytes} bytes. Choose from 16 KB to 1 MB.")
    from phonokit_hil.firmware import firmware

    command = ["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-monitor", "none", "-nic", "none"]
    command += ["-semihosting", "-serial", "pty", "-icount", "shift=0", "-kernel", str(firmware())]
    command += ["-device", f"loader,addr=0x20000000,data={heap_bytes},data-len=4"]
    with child(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as qemu:
        assert qemu.stdout is not None
        port = re.search(r"/dev/\S+", qemu.stdout.readline().decode())
        if port is None:
            raise DeviceError("QEMU opened no serial port. Install version 7 or later.")
        try:
            repl = SerialTransport(port[0])
            with closing(repl.serial):
                repl.serial.timeout = 5
                repl.enter_raw_repl(soft_reset=False, timeout_overall=30)
                yield repl
        except (TransportError, OSError) as error:
            last = str(getattr(error, "error_output", error)).strip().splitlines()[-1:]
            raise DeviceError(f"The runtime did not start on {NAME} ({''.join(last)}). Check its source.") from error


def install(repl: Any, files: Iterable[tuple[str, bytes]]) -> None:
    """Copy files into the board's /lib."""
    made = {PurePosixPath("/")}
    for name, content in files:
        path = PurePosixPath("/lib", name)
        for folder in reversed(path.parents):
            if folder not in made:
                repl.fs_mkdir(str(folder))
                made.add(folder)
        write_file(repl, str(path), content)


def write_file(repl: Any, path: str, content: bytes) -> None:
    """In base 64, which takes the line half as long as the escaped bytes that mpremote's own copying sends."""
    opening = f"from binascii import a2b_base64 as d\nf=open({path!r},'wb')\n"
    for at in range(0, len(content) + 1, _CHUNK):
        closing = "\nf.close()" * (at + _CHUNK > len(content))
        repl.exec(f"{opening * (not at)}f.write(d({b64encode(content[at : at + _CHUNK])!r})){closing}")
