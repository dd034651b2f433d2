"""A CircuitPython board, written to through its CIRCUITPY drive."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from phonokit.files import sync, write_file
from phonokit.firmware.bundle import BOOT, PACKAGES, Files, circuitpython_sources, for_circuitpython
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.targets import Target
from phonokit.firmware.targets.circuitpy_files import CODE, SETTINGS, Script, boot_script, with_stack
from phonokit.firmware.targets.linux import end_trial, switch
from phonokit.link import discovery
from phonokit.link.connection import Connection
from phonokit.link.ports import DeviceError
from phonokit.link.ports.serial_port import SerialPort
from phonokit_core.errors import PhonokitError

_OLDEST_VERSION = 9
_GREETING_S = 10
_NEW_STACK = f"{SETTINGS} now gives CircuitPython a larger stack, from its next start on."


class CircuitPythonTarget(Target):
    architecture = "bytecode"

    def __init__(self, name: str, drive: Path, stack: ExitStack, connection: Connection | None = None) -> None:
        self.name, self._drive, self._home, self._connection = name, drive, drive / "phonokit", connection
        line, uid = discovery.circuitpy_facts(drive) or ("", "")
        self.interpreter, _, board = line.removeprefix("Adafruit ").partition("; ")
        self.facts = BoardFacts("circuitpython", board)
        if (version := re.match(r"CircuitPython (\d+)", self.interpreter)) and int(version[1]) < _OLDEST_VERSION:
            raise DeviceError(
                f"{name} has {version[0]}, and the runtime needs {_OLDEST_VERSION} or later. "
                "Update it from circuitpython.org/downloads."
            )
        self._short_of_stack = False  # What is running now began with less than the settings give.
        stack.push(self._explain_small_stack)
        self.active = (self._read("phonokit/active") or b"").decode(errors="replace")
        self.active = self.active if self.active in ("a", "b") else ""
        self.config_file = self._read(f"phonokit/{self.active}/config") if self.active else None
        if connection is None and self.active and (path := discovery.data_port(uid)):
            port = stack.enter_context(SerialPort(path))
            with suppress(DeviceError):
                self._connection = Connection(port, name, _GREETING_S)

    def bundle(self, source: Path | None) -> Files:
        return for_circuitpython(source)

    def hashes(self, slot: str) -> dict[str, str]:
        folder = self._home / slot
        paths = (path for path in folder.rglob("*.py") if not path.name.startswith("._"))  # macOS adds those.
        with self._on_drive():
            return {path.relative_to(folder).as_posix(): sha256(path.read_bytes()).hexdigest() for path in paths}

    def write(self, slot: str, name: str, content: bytes) -> None:
        self._write(self._home / slot / name, content)

    def copy(self, slot: str, name: str) -> None:
        self.write(slot, name, self._read(f"phonokit/{self.active}/{name}") or b"")

    def remove(self, slot: str, name: str) -> None:
        self._remove(self._home / slot / name)

    def install_library(self) -> tuple[int, int, tuple[str, ...]]:
        files, lib = circuitpython_sources(), self._drive / "lib"
        sent = [name for name in files if self._read(f"lib/{name}") != files[name]]
        self.check_room(sum(len(files[name]) for name in sent if not (lib / name).exists()))
        with self._on_drive():
            found = [path for package in PACKAGES for path in (lib / package).rglob("*.*py")]
        for path in (path for path in found if path.relative_to(lib).as_posix() not in files):
            self._remove(path)
        for name in sent:
            self._write(lib / name, files[name])
        return len(files), len(sent), (f"{_NEW_STACK} Press the reset button.",) if self._enlarge_stack() else ()

    def check_room(self, size: int) -> None:
        if size > (free := shutil.disk_usage(self._drive).free):
            raise DeviceError(
                f"phonokit needs {size // 1024} KB on {self._drive}, which has {free // 1024} KB. Make room."
            )

    def start(self, trial: str) -> Connection | None:
        if self._enlarge_stack():
            self._short_of_stack = self._connection is not None
        return switch(self._connection, trial) if self._connection and trial else self._connection

    def roll_back(self) -> None:
        if self._connection:
            end_trial(self._connection)

    def keep_untested(self, slot: str, config: bytes) -> None:
        """With no runtime that answers, there is none to fall back on either."""
        self.write(slot, "config", config)
        self._write(self._home / "active", slot.encode())

    def activate(self, slot: str, files: Files, replace_main: bool) -> list[str]:
        warnings = [f"{_NEW_STACK} Press the reset button."] if self._short_of_stack else []
        self._short_of_stack = False
        if self._read(BOOT) != files[BOOT]:
            self._write(self._drive / BOOT, files[BOOT])
        for script in (boot_script(self.facts.name), CODE):
            warnings += self._install(script, replace_main)
        return warnings

    def _install(self, script: Script, replace_main: bool) -> list[str]:
        own = next((name for name in script.alternatives if (self._drive / name).is_file()), script.name)
        content, warnings = self._read(own) or b"", list(script.warnings)
        if script.is_done_by(content):
            return []
        if not script.may_replace(content):
            if not replace_main:
                return [f"Your {own} was left alone. {script.advice}, or flash with --replace-main."]
            names = (self._drive / f"{Path(own).stem}-{number}.py" for number in range(1, 1000))
            self._write(kept := next(path for path in names if not path.exists()), content)
            warnings.append(f"Your {own} is now {kept.name}.")
        self._write(self._drive / script.name, script.content)
        if own != script.name:
            self._remove(self._drive / own)
        return warnings

    def _enlarge_stack(self) -> bool:
        """Make settings.toml give CircuitPython enough stack, and say whether that changed it."""
        settings = self._read(SETTINGS) or b""
        if (wanted := with_stack(settings)) != settings:
            self._write(self._drive / SETTINGS, wanted)
        return wanted != settings

    def _explain_small_stack(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, DeviceError) and self._short_of_stack:
            raise DeviceError(f"{error} {_NEW_STACK} So first press the reset button, and flash again.") from error

    def _read(self, name: str) -> bytes | None:
        with self._on_drive():
            return path.read_bytes() if (path := self._drive / name).is_file() else None

    def _write(self, path: Path, content: bytes) -> None:
        with self._on_drive():
            for folder in reversed(path.parents):
                if not folder.exists():
                    folder.mkdir()
                    sync(folder)
                    sync(folder.parent)
            write_file(path, content)

    def _remove(self, path: Path) -> None:
        with self._on_drive():
            path.unlink()
            sync(path.parent)

    @contextmanager
    def _on_drive(self) -> Iterator[None]:
        try:
            yield
        except (OSError, PhonokitError) as error:
            reason = getattr(error.__cause__ or error, "strerror", error)
            raise DeviceError(
                f"The drive {self._drive} cannot be used: {reason}. "
                "Check that it is mounted and has room, and that boot.py does not call storage.remount."
            ) from error
