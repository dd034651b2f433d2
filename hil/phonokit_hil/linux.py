"""`sim:linux`: the Linux runtime as a separate process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phonokit.bundle import PACKAGES, package_folder
from phonokit.connection import Connection
from phonokit.devices import Device, open_port
from phonokit_hil.process import child, terminal

NAME = "sim:linux"
_PATIENCE_S = 120  # On its first run, numba compiles the kernels.


@contextmanager
def start(source: str | os.PathLike[str] | None = None) -> Iterator[Device]:
    """`source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`, to run in their place."""
    folder = None if source is None else Path(source).absolute()
    changed = any(package_folder(package, folder).parent == folder for package in PACKAGES)
    paths = [str(folder) if changed else "", os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    command = [sys.executable, "-P", "-m", "phonokit_device.boards.linux"]
    with terminal() as (line, path, hand_over), child(command, stdin=line, stdout=line, env=environment):
        hand_over()
        with open_port(path) as port:
            yield Device(NAME, Connection(port, NAME, _PATIENCE_S))
