"""Makes the Linux runtime note, after each change to its folder, what a power cut would leave there.

That is each name as it stands, with the content that was last synced under it: nothing, for a file that never was.
"""

import builtins
import os
import pickle
import sys
from pathlib import Path

HOME = Path(sys.orig_argv[-2])
synced, sound, noted = {}, [], {}


def files():
    found = (path for path in HOME.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(HOME).as_posix(): path for path in found}


def note():
    now = {name: synced.get(path.stat().st_ino, b"") for name, path in files().items()}
    changes = {name: now.get(name) for name in now.keys() | noted.keys() if now.get(name) != noted.get(name)}
    heard = sound[0].tell() if sound and not sound[0].closed else 0
    with Path(f"{HOME}.journal").open("ab") as journal:
        pickle.dump((heard, changes), journal)
    noted.clear()
    noted.update(now)


def noting(real):
    def call(*arguments, **options):
        note()
        if real.__name__ == "fsync" and (path := Path(f"/proc/self/fd/{arguments[0]}")).is_file():
            synced[path.stat().st_ino] = path.read_bytes()
        real(*arguments, **options)
        note()

    return call


def noting_open(path, mode="r", *arguments, real=open, **options):
    file = real(path, mode, *arguments, **options)
    if "w" in mode and str(path).startswith(str(HOME)):
        synced.pop(os.fstat(file.fileno()).st_ino, None)
    if str(path).endswith("input.wav"):
        sound[:] = [file]
    return file


if "phonokit_device.boot" in sys.orig_argv:
    synced.update({path.stat().st_ino: path.read_bytes() for path in files().values()})
    builtins.open = noting_open
    os.fsync, os.rename, os.remove, os.unlink = map(noting, (os.fsync, os.rename, os.remove, os.unlink))
