"""The files that are an emulated board's memory, and the runtime as `flash` leaves it on a disk."""

import struct
from pathlib import Path

from mpremote.romfs import VfsRomWriter

from phonokit import DeviceError
from phonokit.firmware.bundle import BOOT, Files
from phonokit.firmware.targets.micropython import MAIN
from phonokit.link.ports.repl import HOME

DISK_BYTES, MEMORY_BYTES, BLOCK_BYTES = 2 << 20, 16 << 20, 4096
_SETTINGS = struct.Struct("<II16s")


def write_memory(path: Path, runtime: Files, rom: Files, heap_bytes: int, first_tick_ms: int, mount_point: str) -> None:
    """For a QEMU board: its littlefs disk, then the read-only /rom, and last the settings that `board.c` reads."""
    if not path.exists():
        path.write_bytes(disk_image(runtime, DISK_BYTES) if runtime else b"")
    writer = VfsRomWriter()
    for name, content in rom.items():
        writer.mkfile(name, content)
    with path.open("r+b") as file:
        file.truncate(DISK_BYTES)
        file.seek(DISK_BYTES)
        file.write(writer.finalise())
        file.seek(MEMORY_BYTES - _SETTINGS.size)
        file.write(_SETTINGS.pack(heap_bytes, first_tick_ms, mount_point.encode()))


def disk_image(runtime: Files, size: int, page_bytes: int = 32) -> bytes:
    """The runtime is not tested on its way there, so that a broken kernel can be tried."""
    try:
        from littlefs import LittleFS
    except ImportError as error:
        raise DeviceError("The emulated board's disk needs a package: pip install littlefs-python") from error
    disk = LittleFS(block_size=BLOCK_BYTES, block_count=size // BLOCK_BYTES, read_size=32, prog_size=page_bytes)
    files = {f"{HOME}/a/{name}": content for name, content in runtime.items()}
    for name, content in (files | {f"/{BOOT}": runtime[BOOT], "/main.py": MAIN, f"{HOME}/active": b"a"}).items():
        disk.makedirs(name.rpartition("/")[0], exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)
