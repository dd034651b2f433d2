"""Chooses the runtime, and starts it. A board has this file as `phonokit_boot.py`, outside both runtimes.

There are two slots for a runtime, and the file `active` names the one that last passed its self-test. The other runs
only when it is asked for by name, so a reset, a power cut or a crash always leads back to the active one.
"""

import gc
import os
import sys


def active(home: str) -> str:
    for name in ("/active", "/active.new"):  # On FAT, a rename first removes the old file.
        try:
            with open(home + name) as file:
                return file.read()
        except OSError:
            pass
    return ""


def disk() -> str:
    """Most boards have their disk at the root. An STM32, i.MX RT or nRF starts in it, at /flash or /sd."""
    return "" if os.statvfs("/")[0] else "/" + (os.getcwd().split("/")[1] or "flash")


def _entry(board: str, folder: str) -> str:
    """The module with the slot's `main`."""
    if board == "micropython":
        return "phonokit_device"
    try:
        os.stat(folder + "/phonokit_device/runtime.py")
    except OSError:
        return "phonokit_device.app.boards." + board
    return "phonokit_device.boards." + board  # Version 0.1.0 wrote this slot.


def main(trial: "str | None" = "", board: str = "micropython", home: str = "") -> None:
    """A board's `main` gives the slot to try next, "" for the active one, or None to stop."""
    failure, home = "", home or disk() + "/phonokit"
    while trial is not None:
        for name in list(sys.modules):
            if name.startswith("phonokit_core") or name.startswith("phonokit_device") or name.startswith("_pk"):
                del sys.modules[name]
        slot = trial or active(home)
        sys.path.insert(0, home + "/" + slot)
        try:
            start = (home, slot, bool(trial), failure)
            gc.collect()
            trial, failure = __import__(_entry(board, home + "/" + slot), None, None, ["main"]).main(*start), ""
        except Exception as error:
            if not trial or not (active(home) or board == "linux"):  # Linux still has the installed package.
                raise
            trial, failure = "", repr(error)[:120]
        finally:
            sys.path.pop(0)


if __name__ == "__main__":
    main("", "linux", sys.argv[1])
