"""MicroPython's raw REPL, through mpremote: files, and starting the runtime."""

import ast
import io
import re
import time
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cached_property
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from phonokit.link.ports import DeviceError
from phonokit.link.ports.counters import CounterFile
from phonokit.link.ports.usb import release
from phonokit.text import printable

HOME = "/phonokit"  # Like every path here but those in /rom, it counts from the board's disk.
HOW_TO_INSTALL = (
    "Get MicroPython 1.23 or later for your board from micropython.org/download. A Pico takes the .uf2 file on the "
    "drive that appears when you plug it in with BOOTSEL held; an ESP32 takes the .bin file through esptool."
)
_CHUNK = 2048
_ENOSPC = 28
_GREETING_S, _TIMEOUT_S = 10, 60

# These run on the board. A file is written under another name first, so it is never there in part.
_DISK = """
import os
print(repr('' if os.statvfs('/')[0] else '/' + (os.getcwd().split('/')[1] or 'flash')))
"""
_HELPERS = """
import os, sys, hashlib
from binascii import a2b_base64 as _d, b2a_base64 as _e, hexlify as _x
def _chunks(p):
    with open(p, 'rb') as f:
        while 1:
            b = f.read(512)
            if not b: return
            yield b
def _walk(p, n=''):
    try: found = list(os.ilistdir(p + '/' + n))
    except OSError: return
    for e in found:
        if e[1] == 0x4000: yield from _walk(p, n + e[0] + '/')
        else: yield n + e[0]
def _hash(p):
    h = hashlib.sha256()
    for b in _chunks(p): h.update(b)
    return _x(h.digest()).decode()
def _new(p):
    for i in range(1, len(p)):
        if p[i] == '/':
            try: os.mkdir(p[:i])
            except OSError: pass
    return open(p + '.part', 'wb')
def _done(f, p):
    f.close(); os.rename(p + '.part', p)
def _copy(a, p):
    f = _new(p)
    for b in _chunks(a): f.write(b)
    _done(f, p)
"""


class _Transport(SerialTransport):
    """mpremote's, with its time-outs on the device's clock."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._now = CounterFile(path).now
        self.serial.timeout = _TIMEOUT_S

    def read_until(
        self, count: int, ending: bytes, timeout: float = 10, data_consumer: None = None, timeout_overall: float = 3600
    ) -> bytes:
        """`timeout` is the longest silence. Nothing beyond the ending is taken from the line."""
        data, began = bytearray(), self._now()
        heard, silent_since = 0, began
        while not data.endswith(ending):
            if self.serial.in_waiting:
                data += self.serial.read(1)
                if len(data) % 1024:
                    continue
            now = self._now()
            if len(data) > heard:
                heard, silent_since = len(data), now
            if now - silent_since > timeout or now - began > timeout_overall:
                break
            time.sleep(0.001)
        return bytes(data)


class Repl:
    def __init__(self, transport: Any) -> None:
        self._transport = transport
        self._has_helpers = False

    @cached_property
    def disk(self) -> str:
        """Where the board has its disk, by the same rule as in the boot file: "" for the root, or such as /flash."""
        return str(self.value(_DISK))

    def restart(self) -> None:
        """A soft reset, which clears the heap and does not run main.py."""
        with redirect_stdout(io.StringIO()):  # mpremote prints what it could not understand.
            self._transport.enter_raw_repl(timeout_overall=_GREETING_S)
        self._has_helpers = False

    def run(self, program: str, timeout_s: float = _TIMEOUT_S) -> str:
        printed, complaint = self._transport.exec_raw(program, timeout=timeout_s)
        if complaint:
            raise TransportError(complaint.decode(errors="replace"))
        return str(printed.decode(errors="replace"))

    def value(self, program: str, timeout_s: float = _TIMEOUT_S) -> Any:
        """Run a program that prints one Python literal, and give its value."""
        try:
            return ast.literal_eval(self.run(program, timeout_s))
        except (SyntaxError, ValueError) as error:
            raise TransportError("it printed something unexpected") from error

    def read_file(self, path: str) -> bytes | None:
        path = path if path.startswith("/rom/") else self.disk + path
        program = f"try:\n for b in _chunks({path!r}): print(_e(b).decode())\nexcept OSError: print('-')"
        lines = self._files(program).split()
        return None if "-" in lines else b"".join(map(b64decode, lines))

    def write_file(self, path: str, content: bytes) -> None:
        """In base 64, which takes the line half as long as the escaped bytes that mpremote's own copying sends."""
        path = self.disk + path
        for at in range(0, max(1, len(content)), _CHUNK):
            opening = "" if at else f"f=_new({path!r})\n"
            closing = "" if at + _CHUNK < len(content) else f"\n_done(f,{path!r})"
            self._files(f"{opening}f.write(_d({b64encode(content[at : at + _CHUNK])!r})){closing}")

    def copy_file(self, origin: str, path: str) -> None:
        self._files(f"_copy({self.disk + origin!r},{self.disk + path!r})")

    def remove_file(self, path: str) -> None:
        self._files(f"os.remove({self.disk + path!r})")

    def free_bytes(self) -> int:
        figures = self.value(f"import os\nprint(os.statvfs({self.disk or '/'!r}))")
        return int(figures[1] * figures[4])

    def hashes(self, folder: str) -> dict[str, str]:
        """The SHA-256 of every file below the folder."""
        folder = self.disk + folder
        lines = self._files(f"for n in _walk({folder!r}): print(_hash({folder!r} + '/' + n), n)").splitlines()
        return {name: digest for digest, _, name in (line.partition(" ") for line in lines)}

    def start_runtime(self, trial: str = "", boot_slot: str = "") -> None:
        """From here on the line is the runtime's. `boot_slot` has the copy of the boot file to use, if not the board's.

        Ctrl-C goes off first, since frames may come during the imports.
        """
        self.restart()
        folder = f"{self.disk}{HOME}/{boot_slot}" if boot_slot else self.disk or "/"
        self.run(f"import sys, micropython\nsys.path.insert(0, {folder!r})\nimport phonokit_boot\nsys.path.pop(0)")
        self._transport.exec_raw_no_follow(
            "micropython.kbd_intr(-1)\nprint('ready')\n"
            f"try: phonokit_boot.main({trial!r})\nfinally: micropython.kbd_intr(3)"
        )
        self._transport.read_until(1, b"ready\r\n")

    def start_main(self) -> None:
        """A soft reset into whatever the board runs by itself."""
        self._transport.serial.write(b"\r\x02\x04")
        self._transport.read_until(1, b"soft reboot", timeout=2)

    def _files(self, program: str) -> str:
        if not self._has_helpers:
            self.run(_HELPERS)
            self._has_helpers = True
        return self.run(program)


@contextmanager
def open_repl(path: str) -> Iterator[Repl]:
    try:
        transport = _Transport(path)
    except TransportError as error:
        raise DeviceError(
            f"{path} cannot be opened. Check its cable, and close any other program that uses it."
        ) from error
    repl = Repl(transport)
    try:
        try:
            repl.restart()
        except TransportError as error:
            raise DeviceError(f"{path} has no MicroPython that answers. {HOW_TO_INSTALL}") from error
        yield repl
    except (TransportError, OSError) as error:
        last = printable("".join(str(error).strip().splitlines()[-1:]))
        disk_is_full = re.match(rf"OSError: (\[Errno )?{_ENOSPC}\b", last)
        remedy = "Make room on its disk, with phonokit pull --erase." if disk_is_full else "Try again."
        raise DeviceError(f"MicroPython on {path} failed ({last}). {remedy}") from error
    finally:
        release(transport.serial)
