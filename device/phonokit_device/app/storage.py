"""Files that a power cut leaves old or new, and never in between. It uses only what every board's `os` has."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from io import BufferedIOBase


def load(path: str) -> "bytes | None":
    for name in (path, path + ".new"):  # On FAT, a rename first removes the old file.
        try:
            with open(name, "rb") as file:
                return file.read()
        except OSError:
            pass
    return None


def save(path: str, data: bytes) -> None:
    with open(path + ".new", "wb") as file:
        file.write(data)
        sync(file)
    rename(path + ".new", path)


def rename(old: str, new: str) -> None:
    os.rename(old, new)
    sync_folder(new.rpartition("/")[0])


def sync(file: "BufferedIOBase") -> None:
    file.flush()  # On a microcontroller, this reaches the flash.
    if hasattr(os, "fsync"):
        os.fsync(file.fileno())


def sync_folder(folder: str) -> None:
    if hasattr(os, "fsync"):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def names(folder: str) -> "Iterable[str]":
    """One at a time where the heap is small."""
    try:
        return (entry[0] for entry in os.ilistdir(folder)) if hasattr(os, "ilistdir") else os.listdir(folder)
    except OSError:
        return ()


def free_bytes(folder: str) -> int:
    figures = os.statvfs(folder)
    return figures[1] * figures[4]
