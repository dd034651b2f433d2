"""A MicroPython board, written to through its REPL."""

import json
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path

from phonokit.firmware.bundle import (
    ARCHITECTURES,
    BOOT,
    MPY_VERSION,
    PACKAGES,
    Files,
    compiled,
    for_micropython,
    micropython_sources,
)
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.targets import Target
from phonokit.link.connection import Connection
from phonokit.link.ports import DeviceError
from phonokit.link.ports.repl import HOME, HOW_TO_INSTALL, Repl
from phonokit.link.ports.serial_port import SerialPort
from phonokit.text import printable

MAIN = b"# Written by phonokit flash.\nimport phonokit_boot\n\nphonokit_boot.main()\n"

_BLOCK_BYTES = 4096  # The least that a file takes.
_SPARE_DISK_BYTES = 48 * 1024  # For the plan, and the unused ends of blocks.
# A Cortex-M3 calls itself armv7em too, but lacks SMLAD and the like. Every M4 and M7 has them, and its register CPUID
# names it. On later cores they are optional, and ID_ISAR2 tells.
_PROBE = """
import gc, os, sys
gc.collect()
def _probe(free):
    def has(module, name):
        try: return hasattr(__import__(module), name)
        except ImportError: return False
    i = sys.implementation
    try:
        m = __import__('machine').mem32
        dsp = 6 <= i._mpy >> 10 & 15 <= 8
        dsp = dsp and (m[0xE000ED00] >> 4 & 0xFFF in (0xC24, 0xC27) or m[0xE000ED68] >> 16 & 15 >= 3)
    except Exception: dsp = False
    needs = ('binascii.crc32', 'hashlib.sha256', 'json.loads', 'os.urandom', 'select.poll')
    print(dict(name=i.name, version=i.version[:3], mpy=getattr(i, '_mpy', 0), heap=free,
        board=getattr(i, '_machine', sys.platform), radio=has('bluetooth', 'BLE'), dsp=dsp,
        missing=[n for n in needs if not has(*n.split('.'))]))
_probe(gc.mem_free())
"""


class MicroPythonTarget(Target):
    def __init__(self, name: str, port: SerialPort, stack: ExitStack) -> None:
        self.name, self._port = name, port
        self._repl_stack = stack.enter_context(ExitStack())
        self._open: Repl | None = None
        self.active = ""
        repl = self._repl()
        probe = repl.value(_PROBE)
        self.interpreter = "MicroPython " + ".".join(map(str, probe["version"]))
        self.architecture = dict(enumerate(ARCHITECTURES, 4)).get(probe["mpy"] >> 10 & 15, "")
        if self.architecture.startswith("armv7em") and not probe.get("dsp"):
            self.architecture = "armv7m"
        if problem := self._incompatibility(probe):
            repl.start_main()
            raise DeviceError(problem)
        self.active = (repl.read_file(f"{HOME}/active") or repl.read_file(f"{HOME}/active.new") or b"").decode()
        self.config_file = repl.read_file(f"{HOME}/{self.active}/config") if self.active else None
        try:
            preset = json.loads(repl.read_file("/rom/preset.json") or repl.read_file(f"{HOME}/preset.json") or b"{}")
        except ValueError as error:
            raise DeviceError(f"{HOME}/preset.json on {name} is not JSON. Correct or remove it.") from error
        dsp = self.architecture.startswith("armv7em")
        self.facts = BoardFacts(
            "micropython", printable(probe["board"]), probe["heap"], probe["radio"], preset=preset, dsp=dsp
        )
        self._main, self._boot = repl.read_file("/main.py"), repl.read_file("/" + BOOT)

    def bundle(self, source: Path | None) -> Files:
        return for_micropython(self.architecture, self.facts.heap_bytes or 0, source)

    def hashes(self, slot: str) -> dict[str, str]:
        found = self._repl().hashes(f"{HOME}/{slot}")
        return {name: digest for name, digest in found.items() if name.endswith((".py", ".mpy", ".part"))}

    def write(self, slot: str, name: str, content: bytes) -> None:
        self._repl().write_file(f"{HOME}/{slot}/{name}", content)

    def copy(self, slot: str, name: str) -> None:
        self._repl().copy_file(f"{HOME}/{self.active}/{name}", f"{HOME}/{slot}/{name}")

    def remove(self, slot: str, name: str) -> None:
        self._repl().remove_file(f"{HOME}/{slot}/{name}")

    def install_library(self) -> tuple[int, int, tuple[str, ...]]:
        files = compiled(micropython_sources(self.architecture), self.architecture)
        wanted, repl = {name: sha256(content).hexdigest() for name, content in files.items()}, self._repl()

        def installed() -> dict[str, str]:
            return {f"{top}/{name}": one for top in PACKAGES for name, one in repl.hashes(f"/lib/{top}").items()}

        try:
            found = installed()
            self.check_room(sum(len(files[name]) + _BLOCK_BYTES // 2 for name in files if name not in found))
            for name in found.keys() - files.keys():  # A source file would be imported in place of its .mpy.
                repl.remove_file(f"/lib/{name}")
            for name in (sent := [name for name in files if found.get(name) != wanted[name]]):
                repl.write_file(f"/lib/{name}", files[name])
            if sent and installed() != wanted:
                raise DeviceError(f"The library is wrong on {self.name} after copying. Check its cable, and try again.")
        finally:
            self.roll_back()
        return len(files), len(sent), ()

    def check_room(self, size: int) -> None:
        free_bytes = self._repl().free_bytes()
        if size + _SPARE_DISK_BYTES > free_bytes:
            raise DeviceError(
                f"phonokit needs {(size + _SPARE_DISK_BYTES) // 1024} KB on the disk of {self.name}, which has "
                f"{free_bytes // 1024} KB free. Make room, for instance with phonokit pull --erase."
            )

    def start(self, trial: str) -> Connection:
        self._repl().start_runtime(trial, trial or ("" if self._boot else self.active))
        self._close_repl()
        return Connection(self._port, self.name, starts_runtime=False)

    def roll_back(self) -> None:
        if self.active and self._boot and b"phonokit_boot" not in (self._main or b""):
            self._repl().start_runtime()
        else:
            self._repl().start_main()
        self._close_repl()

    def activate(self, slot: str, files: Files, replace_main: bool) -> list[str]:
        foreign = bool((self._main or b"").strip()) and b"phonokit_boot" not in (self._main or b"")
        writes_main = replace_main if foreign else not (self._main or b"").strip()
        warnings = []
        if writes_main or self._boot != files[BOOT]:
            repl = self._repl()
            repl.write_file("/" + BOOT, files[BOOT])
            if writes_main and foreign:
                kept = next(name for n in range(1, 1000) if repl.read_file(name := f"/main-{n}.py") is None)
                repl.copy_file("/main.py", kept)
                warnings.append(f"Your main.py is now {kept[1:]}.")
            if writes_main:
                repl.write_file("/main.py", MAIN)
            self._boot = files[BOOT]
            self.start("").set_clock()
        if foreign and not writes_main:
            warnings.append(
                "Your own main.py was left alone, so after a reset the board will not listen by itself. "
                "End that file with 'import phonokit_boot; phonokit_boot.main()', or flash with --replace-main."
            )
        return warnings

    def _repl(self) -> Repl:
        if self._open is None:
            self._open = self._repl_stack.enter_context(self._port.repl())
        return self._open

    def _close_repl(self) -> None:
        self._open = None
        self._repl_stack.close()

    def _incompatibility(self, probe: dict[str, object]) -> str | None:
        mpy, has = int(str(probe["mpy"])), f"{self.name} has {self.interpreter}"
        if probe["name"] != "micropython":
            return f"{self.name} is the console of {probe['name']}. Give its CIRCUITPY drive as the device."
        if (version := (mpy & 255, mpy >> 8 & 3)) != MPY_VERSION:
            remedy = HOW_TO_INSTALL if version < MPY_VERSION else "Update phonokit."
            return has + ", which reads .mpy {}.{}, and phonokit writes {}.{}. ".format(*version, *MPY_VERSION) + remedy
        if not self.architecture:
            return f"{has} without native code for a processor that phonokit knows. Use another board or firmware."
        return f"{has} without {probe['missing']}. Install a full build of it." if probe["missing"] else None
