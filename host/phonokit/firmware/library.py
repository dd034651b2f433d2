"""The device library alone, for a program of the user's: on a board, or in a folder for `mip` and for freezing."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from phonokit.files import make_folder, write_file
from phonokit.firmware import bundle
from phonokit.firmware.flashing import open_target
from phonokit.link.devices import DeviceLike
from phonokit.link.ports import DeviceError, local
from phonokit.tables import Result
from phonokit_core import __version__
from phonokit_core.errors import PhonokitError

ON_LINUX = "A Linux board needs no such step. There, pip install gives you the library."
_MANIFEST = """# Written by phonokit package. To freeze the library, include this file from your board's manifest.
# This is version {version}, for {architecture}.
freeze_mpy("lib")
"""


@dataclass(frozen=True)
class Installed(Result):
    """`files_sent` of the library's `files` had changed."""

    device: str
    board: str
    interpreter: str
    architecture: str
    files: int
    files_sent: int
    warnings: tuple[str, ...]


def install(device: DeviceLike = None) -> Installed:
    """Put the library in the board's `lib`, in place of any other version. The board then runs what it ran before."""
    if device == local.NAME:
        raise DeviceError(ON_LINUX)
    with open_target(device) as (target, _):
        if target.facts.family == "linux":
            raise DeviceError(ON_LINUX)
        files, sent, warnings = target.install_library()
    return Installed(target.name, target.facts.name, target.interpreter, target.architecture, files, sent, warnings)


def package(folder: str | os.PathLike[str], architecture: str) -> list[Path]:
    """Write the library for MicroPython, and give the paths of its files. `architecture` is mpy-cross's `-march`.

    `lib` gets the compiled modules and `src` their source. `package.json` is for `mip`, and `manifest.py` for freezing.
    """
    if architecture not in bundle.ARCHITECTURES:
        raise PhonokitError(
            f"There is no architecture '{architecture}'. Choose from {', '.join(bundle.ARCHITECTURES)}."
        )
    sources = bundle.micropython_sources(architecture)
    modules = bundle.compiled(sources, architecture)
    listing = {"urls": [[name, f"lib/{name}"] for name in modules], "version": __version__}
    files = {"manifest.py": _MANIFEST.format(architecture=architecture, version=__version__).encode()}
    files["package.json"] = json.dumps(listing, indent=1).encode() + b"\n"
    files |= {f"lib/{name}": content for name, content in modules.items()}
    files |= {f"src/{name}": content for name, content in sources.items()}
    folder = Path(folder)
    _clear(folder)
    for name, content in files.items():
        make_folder((folder / name).parent)
        write_file(folder / name, content)
    return [folder / name for name in files]


def _clear(folder: Path) -> None:
    """Remove an earlier package's compiled modules, since the manifest would freeze those too."""
    try:
        manifest = folder / "manifest.py"
        is_ours = manifest.is_file() and manifest.read_bytes().startswith(_MANIFEST.partition(".")[0].encode())
        if folder.exists() and any(folder.iterdir()) and not is_ours:
            raise PhonokitError(f"{folder} holds files that are no phonokit package. Give a new or empty folder.")
        for name in bundle.PACKAGES:
            for path in (folder / "lib" / name).rglob("*.mpy"):
                path.unlink()
    except OSError as error:
        raise PhonokitError(f"{folder} cannot be written: {error.strerror}. Give another folder.") from error
