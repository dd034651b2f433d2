"""A Linux board has no REPL, so a new runtime reaches its idle slot through the running one."""

import json
import os
import shutil
import struct
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from phonokit_core.errors import PhonokitError
from phonokit_device.app.commands import answer

if TYPE_CHECKING:
    from phonokit_device.app.session import Session
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Task


def files(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """The SHA-256 of each source file in a slot."""
    folder = _inside(wearable, payload.decode())
    found = {
        path.relative_to(folder).as_posix(): sha256(path.read_bytes()).hexdigest() for path in folder.rglob("*.py")
    }
    return answer(json.dumps(found).encode())


def put(wearable: "Wearable", session: "Session", payload: bytes) -> None:
    """An offset, a name, a zero byte and data. The offset -1 removes the file, and -2 copies the active slot's."""
    (offset,), (name, _, data) = struct.unpack_from("<i", payload), payload[4:].partition(b"\0")
    slot, _, within = name.decode().partition("/")
    path = _inside(wearable, slot, within)
    if slot == wearable.board.slot:
        raise PhonokitError("A runtime cannot change its own files. Run phonokit reset, and flash again.")
    if offset == -1:
        return path.unlink()
    path.parent.mkdir(parents=True, exist_ok=True)
    if offset == -2:
        shutil.copyfile(_inside(wearable, wearable.board.slot, within), path)
    with path.open("ab" if offset else "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return None


def _inside(wearable: "Wearable", slot: str, name: str = "") -> Path:
    folder = Path(wearable.board.home, slot).resolve()
    if slot not in ("a", "b") or not (folder / name).resolve().is_relative_to(folder):
        raise PhonokitError(
            "That file lies outside the runtime's slots. Put the same version of phonokit on both ends."
        )
    return folder / name
