"""The file that is the emulated board's external memory: its littlefs disk, and after that the read-only /rom."""

from pathlib import Path

from mpremote.romfs import VfsRomWriter

from phonokit import DeviceError
from phonokit.bundle import BOOT, Files
from phonokit.deploy.targets.micropython import MAIN
from phonokit.ports.repl import HOME

DISK_BYTES, MEMORY_BYTES, BLOCK_BYTES = 2 << 20, 16 << 20, 4096


def write_memory(path: Path, runtime: Files, rom: Files) -> None:
    """A new disk gets the runtime as `flash` leaves it, but untested, so that a broken kernel can be tried."""
    if not path.exists():
        path.write_bytes(_disk(runtime) if runtime else b"")
    writer = VfsRomWriter()
    for name, content in rom.items():
        writer.mkfile(name, content)
    with path.open("r+b") as file:
        file.truncate(DISK_BYTES)
        file.seek(DISK_BYTES)
        file.write(writer.finalise())
        file.truncate(MEMORY_BYTES)


def _disk(runtime: Files) -> bytes:
    try:
        from littlefs import LittleFS
    except ImportError as error:
        raise DeviceError("The emulated board's disk needs a package: pip install littlefs-python") from error
    disk = LittleFS(block_size=BLOCK_BYTES, block_count=DISK_BYTES // BLOCK_BYTES, read_size=32, prog_size=32)
    files = {f"{HOME}/a/{name}": content for name, content in runtime.items()}
    for name, content in (files | {f"/{BOOT}": runtime[BOOT], "/main.py": MAIN, f"{HOME}/active": b"a"}).items():
        disk.makedirs(name.rpartition("/")[0], exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)
