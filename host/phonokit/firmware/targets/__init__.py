"""The ways in which files reach a board: one module for each kind."""

from hashlib import sha256
from pathlib import Path

from phonokit.firmware.bundle import Files
from phonokit.firmware.presets import BoardFacts
from phonokit.link.connection import Connection
from phonokit.link.ports import DeviceError


class Target:
    """A board that is ready to be written to. It has two slots; `active` names the one that it starts, if any."""

    name: str
    facts: BoardFacts
    interpreter: str
    architecture: str
    active: str
    config_file: bytes | None  # Its configuration.

    def bundle(self, source: Path | None) -> Files:
        raise NotImplementedError

    def hashes(self, slot: str) -> dict[str, str]:
        """The SHA-256 of each code file in the slot."""
        raise NotImplementedError

    def write(self, slot: str, name: str, content: bytes) -> None:
        raise NotImplementedError

    def copy(self, slot: str, name: str) -> None:
        """Copy a file from the active slot to this one."""
        raise NotImplementedError

    def remove(self, slot: str, name: str) -> None:
        raise NotImplementedError

    def start(self, trial: str) -> Connection | None:
        """Run that slot on trial, or with no name the active one. None if the board needs a reset by hand first."""
        raise NotImplementedError

    def roll_back(self) -> None:
        """Leave the board running what it ran before."""
        raise NotImplementedError

    def activate(self, slot: str, files: Files, replace_main: bool) -> list[str]:
        """The slot has passed. Make the board start it by itself, and give any warnings."""
        return []

    def install_library(self) -> tuple[int, int, tuple[str, ...]]:
        """Gives how many files it has, how many of them had to be sent, and any warnings."""
        raise NotImplementedError

    def check_room(self, size: int) -> None:
        """Refuse unless that many more bytes fit."""

    def synchronise(self, files: Files) -> tuple[str, list[str]]:
        """Gives the slot that now holds exactly these files, and those that had to be sent."""
        wanted = {name: sha256(content).hexdigest() for name, content in files.items()}
        running = self.hashes(self.active) if self.active else {}
        if running == wanted:
            return self.active, []
        slot, sent = "b" if self.active == "a" else "a", []
        found = self.hashes(slot)
        for name in sorted(name for name in found if found[name] != wanted.get(name)):
            self.remove(slot, name)
        self.check_room(sum(len(content) for name, content in files.items() if found.get(name) != wanted[name]))
        for name in (name for name in files if found.get(name) != wanted[name]):
            if running.get(name) == wanted[name]:
                self.copy(slot, name)
            else:
                self.write(slot, name, files[name])
                sent.append(name)
        if wrong := sorted({name for name, _ in self.hashes(slot).items() ^ wanted.items()}):
            raise DeviceError(
                f"{wrong[0]} is wrong on {self.name} after copying. Check its cable and disk, and try again."
            )
        return slot, sent
