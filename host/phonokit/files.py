"""Write a file so that a failure leaves the old one whole."""

import errno
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from phonokit_core.errors import PhonokitError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the path's place only once it is complete. Afterwards it is on the disk."""
    partial = path.with_name(f".{os.getpid()}-{path.name}"[:200] + ".partial")
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        # On FAT, the new name leads to the file's content only once the file has been synced again.
        sync(path)
        sync(path.parent)
    except OSError as error:
        raise PhonokitError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_json(path: Path, value: object) -> None:
    write_file(path, json.dumps(value).encode() + b"\n")


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk, where the system allows that."""
    try:
        descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    except PermissionError:  # Windows opens no folder.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network drives cannot sync a folder.
            raise
    finally:
        os.close(descriptor)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PhonokitError(f"The folder {path} cannot be made: {error.strerror}. Choose another place.") from error


def check_parent(path: Path) -> None:
    """For an output, so that a wrong path is refused before the work is done."""
    if not path.parent.is_dir():
        raise PhonokitError(f"{path} cannot be written: its folder does not exist. Make it, or choose another.")


def file_sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise PhonokitError(f"{path}: {error.strerror}. Give the path of a readable file.") from error
