"""Downloads and builds are made once, and kept in the user's cache folder."""

import fcntl
import hashlib
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from phonokit_core.errors import PhonokitError

CACHE_VARIABLE = "PHONOKIT_CACHE"


def cache_folder() -> Path:
    return Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("phonokit")).absolute()


def cached(name: str, make: Callable[[Path], Path]) -> Path:
    """The cache's file or folder of that name. If there is none, `make` gives it, somewhere below an empty folder."""
    path = cache_folder() / name
    if path.exists():
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            path.with_name(f"{path.name}.lock").open("w") as lock,
            tempfile.TemporaryDirectory(dir=path.parent) as work,
        ):
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                make(Path(work)).replace(path)
    except OSError as error:
        raise PhonokitError(
            f"Cannot build the firmware: {error.filename}: {error.strerror}. Set {CACHE_VARIABLE} to a writable folder."
        ) from error
    return path


def fingerprint(*ingredients: object) -> str:
    """Part of a build's name, so that a changed recipe is built again. A path stands for the file's content."""
    parts = [part.read_text() if isinstance(part, Path) else part for part in ingredients]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def run(command: list[str], folder: Path, remedy: str) -> str:
    """A failure is reported with a compiler's first errors, or else the command's last lines."""
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise PhonokitError(f"The emulated board's firmware needs {command[0]}. {remedy}") from error
    if done.returncode:
        lines = done.stderr.splitlines()
        last = " ".join(" ".join([line for line in lines if "error:" in line][:2] or lines[-3:]).split())
        raise PhonokitError(f"{command[0]} failed while making the emulated board's firmware ({last}). {remedy}")
    return done.stdout
