"""A CircuitPython board, written to through its CIRCUITPY drive."""

import shutil
from contextlib import ExitStack, suppress
from hashlib import sha256
from pathlib import Path

from phonokit import discovery
from phonokit.bundle import BOOT, Files, for_circuitpython
from phonokit.connection import Connection
from phonokit.deploy.presets import BoardFacts
from phonokit.deploy.targets import Target
from phonokit.deploy.targets.linux import switch
from phonokit.files import replacing
from phonokit.ports import DeviceError
from phonokit.ports.serial_port import SerialPort

_HEAD = "# Written by phonokit flash.\n"
# Each file that the board runs by itself: the word that shows it does its part, and the lines that do it.
_SCRIPTS = {
    "boot.py": ("data=True", "import usb_cdc; usb_cdc.enable(console=True, data=True)"),
    "code.py": ("phonokit_boot", "import phonokit_boot; phonokit_boot.main('', 'circuitpython')"),
}
_FACTORY_CODE = 'print("Hello World!")'


class CircuitPythonTarget(Target):
    architecture = "bytecode"

    def __init__(self, name: str, drive: Path, stack: ExitStack, connection: Connection | None = None) -> None:
        self.name, self._drive, self._home, self._connection = name, drive, drive / "phonokit", connection
        line, uid = discovery.circuitpy_facts(drive) or ("", "")
        self.interpreter, _, board = line.removeprefix("Adafruit ").partition("; ")
        self.facts = BoardFacts("circuitpython", board)
        self.active = (self._read("phonokit/active") or b"").decode(errors="replace")
        self.active = self.active if self.active in ("a", "b") else ""
        self.stored = self._read(f"phonokit/{self.active}/config") if self.active else None
        if connection is None and self.active and (path := discovery.data_port(uid)):
            port = stack.enter_context(SerialPort(path))
            with suppress(DeviceError):
                self._connection = Connection(port, name, 10)

    def bundle(self, source: Path | None) -> Files:
        return for_circuitpython(source)

    def hashes(self, slot: str) -> dict[str, str]:
        folder = self._home / slot
        paths = (path for path in folder.rglob("*.py") if not path.name.startswith("._"))  # macOS adds those.
        return {path.relative_to(folder).as_posix(): sha256(path.read_bytes()).hexdigest() for path in paths}

    def write(self, slot: str, name: str, content: bytes) -> None:
        self._write(self._home / slot / name, content)

    def copy(self, slot: str, name: str) -> None:
        self.write(slot, name, (self._home / self.active / name).read_bytes())

    def remove(self, slot: str, name: str) -> None:
        (self._home / slot / name).unlink()

    def check_room(self, size: int) -> None:
        if size > (free := shutil.disk_usage(self._drive).free):
            raise DeviceError(
                f"The runtime needs {size // 1024} KB on {self._drive}, which has {free // 1024} KB. Make room."
            )

    def start(self, trial: str) -> Connection | None:
        return switch(self._connection, trial) if self._connection and trial else self._connection

    def give_up(self) -> None:
        if self._connection:
            self._connection.persist(self._connection.greet)
            if self._connection.about["trial"]:
                switch(self._connection, "")

    def keep_untested(self, slot: str, config: bytes) -> None:
        """With no runtime that answers, there is none to fall back on either."""
        self.write(slot, "config", config)
        self._write(self._home / "active", slot.encode())

    def adopt(self, slot: str, files: Files, replace_main: bool) -> list[str]:
        warnings = []
        if self._read(BOOT) != files[BOOT]:
            self._write(self._drive / BOOT, files[BOOT])
        for name, (word, lines) in _SCRIPTS.items():
            # code.py runs in place of a main.py, so it must not hide one unasked.
            own = name if self._read(name) is not None or name != "code.py" else "main.py"
            text = (self._read(own) or b"").decode(errors="replace").strip()
            if word in text:
                continue
            if text not in ("", _FACTORY_CODE):
                if not replace_main:
                    warnings.append(f"Your {own} was left alone. Add '{lines}' to it, or flash with --replace-main.")
                    continue
                kept = next(path for n in range(1, 1000) if not (path := self._drive / f"{own[:4]}-{n}.py").exists())
                self._write(kept, self._read(own) or b"")
                warnings.append(f"Your {own} is now {kept.name}.")
            self._write(self._drive / name, f"{_HEAD}{lines}\n".encode())
        return warnings

    def _read(self, name: str) -> bytes | None:
        return path.read_bytes() if (path := self._drive / name).is_file() else None

    def _write(self, path: Path, content: bytes) -> None:
        with suppress(OSError):  # Writing says what is wrong.
            path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(content)
