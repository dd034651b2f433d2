"""A stand-in for a whole CircuitPython board: a folder as its drive, and a CPython process that runs its code.

python -S circuitpython_board.py DRIVE   runs code.py, with standard input and output as the data port.
"""

import builtins
import errno
import importlib
import os
import sys
from array import array
from pathlib import Path
from types import SimpleNamespace

from circuitpython_modules import UID, Hardware, Module, Serial

SOUND_RATE_HZ = 16_000  # Of sound.raw, which lies beside the drive and repeats.
# What CircuitPython's forms of CPython's modules have. These chips have no hashlib, select or machine.
_LIBRARY = {
    "array": "array",
    "binascii": "a2b_base64 b2a_base64 crc32 hexlify unhexlify",
    "collections": "OrderedDict deque namedtuple",
    "gc": "collect disable enable isenabled",
    "json": "dump dumps load loads",
    "os": "chdir getcwd getenv listdir sep stat statvfs sync uname urandom",
    "struct": "calcsize pack pack_into unpack unpack_from",
    "sys": "exit maxsize modules path",
}


def make_drive(folder, chip, version="9.2.1"):
    folder.mkdir()
    head = f"Adafruit CircuitPython {version} on 2024-11-20; Feather with {chip}"
    (folder / "boot_out.txt").write_text(f"{head}\nBoard ID:feather\nUID:{UID.hex().upper()}\n")
    (folder / "code.py").write_text('print("Hello World!")\n')
    (folder / "settings.toml").write_text("")
    return folder


def boot(drive):
    """Run boot.py, as at power-on. Gives the names of the serial ports, or None if the board ends in safe mode."""
    wanted, lines = {"console": True, "data": False}, (drive / "boot_out.txt").read_text().splitlines()[:3]
    usb_cdc = Module(enable=lambda *, console=True, data=False: wanted.update(console=console, data=data))
    if script := _first(drive, "boot.py", "boot.txt"):
        names = {"__import__": lambda name, *_: {"usb_cdc": usb_cdc}[name], "print": lines.append}
        exec(script.read_text(), {"__builtins__": vars(builtins) | names})
    (drive / "boot_out.txt").write_text("\n".join([*lines, ""]))
    # IN endpoints: control, the drive and HID take one each, and a serial port two. An ESP32 has MIDI off.
    others, most = (3, 5) if "ESP32" in _chip(drive) else (4, 8)
    ports = [name for name, enabled in zip(("CDC", "CDC2"), wanted.values(), strict=True) if enabled]
    return ports if others + 2 * len(ports) <= most else None


def _chip(drive):
    return (drive / "boot_out.txt").read_text().splitlines()[0].split()[-1]


def _first(drive, *names):
    return next((drive / name for name in names if (drive / name).exists()), None)


def _read_only(*_):
    raise OSError(errno.EROFS, "Read-only filesystem")


def _modules(drive):
    sound, chip = array("h", drive.with_name("sound.raw").read_bytes()), _chip(drive)
    os.set_blocking(0, True)
    serial = Serial(os.fdopen(0, "rb", 0), os.fdopen(1, "wb", 0))
    hardware = Hardware(chip, serial, lambda us: sound[us * SOUND_RATE_HZ // 1_000_000 % len(sound)])
    modules = hardware.modules(reset=sys.exit)
    for name, members in _LIBRARY.items():
        modules[name] = Module(**{member: getattr(importlib.import_module(name), member) for member in members.split()})
    modules["os"].mkdir = modules["os"].remove = modules["os"].rename = modules["os"].rmdir = _read_only
    modules["gc"].mem_alloc = modules["gc"].mem_free = lambda: 70 * 1024
    modules["sys"].platform = hardware.platform
    modules["sys"].implementation = SimpleNamespace(
        name="circuitpython", version=(9, 2, 1, ""), _machine=f"Feather with {chip}"
    )
    return modules


def _run(drive):
    modules, real_import, real_open = _modules(drive), __import__, open

    def board_import(name, importer=None, *rest, **options):
        if name.startswith("phonokit_") or not (importer or {}).get("__file__", "").startswith(str(drive)):
            return real_import(name, importer, *rest, **options)
        if name not in modules:
            raise ImportError(f"no module named '{name}'")
        return modules[name]

    sys.path[:], sys.dont_write_bytecode = [str(drive), str(drive / "lib")], True
    builtins.__import__ = board_import
    builtins.open = lambda path, mode="r": _read_only() if set(mode) & set("wa+") else real_open(path, mode)
    if (drive / "phonokit_boot.py").exists():
        importlib.import_module("phonokit_boot").disk = lambda: str(drive)
    code = _first(drive, "code.txt", "code.py", "main.py", "main.txt")
    os.chdir(drive)
    exec(code.read_text(), {"__file__": str(code)})


if __name__ == "__main__":
    _run(Path(sys.argv[1]))
