"""The library and the application as files for a board: `.mpy` for MicroPython, and source for the others.

The modules go as they stand. Only the application, and only for a board whose heap is short, is linked.
"""

import ast
import re
import subprocess
import tempfile
import threading
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from phonokit.firmware.bundle import native
from phonokit.firmware.bundle.linking import link
from phonokit.firmware.bundle.trimming import VARIANTS, Trim
from phonokit_core.errors import PhonokitError

Files = dict[str, bytes]

PACKAGES = ("phonokit_core", "phonokit_device")
BOOT = "phonokit_boot.py"
MPY_VERSION = (6, 3)  # What the pinned mpy-cross writes. MicroPython reads it from 1.23 on.
# mpy-cross's names, in the order of their numbers in `sys.implementation._mpy`, from 4 on.
ARCHITECTURES = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp", "xtensa", "xtensawin", "rv32imc")
UNLINKED_HEAP_BYTES = 256 * 1024  # With less, some configurations fit only if the application is linked.

# Modules and packages that each kind of board does without.
_APPLICATION = {"app", "boot", "checksummed", "log", "wire"}
_LINUX_ONLY = {"aes", "alsa", "cnn", "linux", "unet", "wiener"}
_NOT_MICROPYTHON = _LINUX_ONLY | {"circuitpython", "viper"}
_NOT_LINUX = {"dsp", "nlms_unrolled", "thumb", "unrolled"}
_NOT_CIRCUITPYTHON = _LINUX_ONLY | _NOT_LINUX | {"adc", "i2s", "micropython", "pins", "rp2", "rp2_esp32", "watchdog"}
_NOT_CIRCUITPYTHON |= {"access", "cipher", "crash", "dating", "decimator", "logbook", "logs", "paging", "radio"}
_MAIN = ("phonokit_device.app.boards.micropython", "main")
# What comes into a board's heap together, and leaves it together, is linked into one file. A file also takes at least
# 4 KB of its disk. A module that several groups need is listed before them.
_GROUPS = (
    (_MAIN[0], "phonokit_core.events"),
    ("phonokit_device.plans",),
    ("phonokit_device.app.wearable", "phonokit_device.app.commands"),
    ("phonokit_device.app.radio.micropython", "phonokit_device.app.radio.switch"),
    ("phonokit_device.app.boards.rp2_esp32",),
    (
        *(f"phonokit_device.app.{name}" for name in ("run", "logbook", "sensors")),
        "phonokit_device.microphones.conditioner",
    ),
    ("phonokit_core.streaming", "phonokit_core.integers", "phonokit_device.kernels.intake"),
    (
        "phonokit_core.track.method",
        "phonokit_core.track.early",
        *(f"phonokit_device.kernels.{name}" for name in ("spectrum", "network", "layers", "detection", "template")),
    ),
    ("phonokit_device.microphones.base",),
    ("phonokit_device.app.boards.crash",),
    ("phonokit_core.papers.intake", "phonokit_device.kernels.downmix"),
    ("phonokit_device.kernels.long_buffers",),
    ("phonokit_device.kernels.signals",),
    ("phonokit_core.papers.windowed",),
    ("phonokit_core.papers.cwt.method",),
    ("phonokit_core.classifiers.traits", "phonokit_device.kernels.levels"),
    ("phonokit_core.vest.cancellers", "phonokit_device.kernels.nlms", "phonokit_device.kernels.packing"),
)
_LINKING = threading.Lock()  # `ast.parse` can fail if two threads are in it.
_FORWARD_MAIN = f"\n\ndef main(*start):\n    from {_MAIN[0]} import main\n\n    return main(*start)\n".encode()


def package_folder(package: str, source: Path | None = None) -> Path:
    """The package's folder in `source`, if it has one there, or else the installed one."""
    if source is not None and not any((source / name).is_dir() for name in PACKAGES):
        raise PhonokitError(f"{source} holds neither {' nor '.join(PACKAGES)}. Give the folder above your copy.")
    if source is not None and (source / "phonokit_device" / "runtime.py").exists():
        raise PhonokitError(f"{source} has a copy of version 0.1.0's runtime. Make your changes in a copy of today's.")
    if source is not None and (source / package).is_dir():
        return source / package
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


def micropython_sources(architecture: str, source: Path | None = None, application: bool = False) -> Files:
    """The library's modules by their paths. `architecture` is mpy-cross's `-march`."""
    left_out = _NOT_MICROPYTHON | (set() if application else _APPLICATION)
    assembly = "dsp" if architecture.startswith("armv7em") else "thumb" if architecture.startswith("armv") else ""
    return _sources(left_out | ({"dsp", "thumb"} - {assembly}), source)


def compiled(sources: Files, architecture: str) -> Files:
    return {path[:-2] + "mpy": compile_module(path, text, architecture) for path, text in sources.items()}


def for_micropython(architecture: str, heap_bytes: int, source: Path | None = None) -> Files:
    """Each file's path in a slot, and its content. The boot file, which any MicroPython must be able to read, calls
    `phonokit_device.main`.
    """
    sources = micropython_sources(architecture, source, application=True)
    boot = {BOOT: sources.pop("phonokit_device/boot.py")}
    if heap_bytes >= UNLINKED_HEAP_BYTES:
        sources["phonokit_device/__init__.py"] += _FORWARD_MAIN
        return boot | compiled(sources, architecture)
    with _LINKING:
        linked = _linked(tuple(sources.items()))
        if architecture in native.ARCHITECTURES:
            linked = native.split_native(linked)
    files = compiled({f"{name}.py": text.encode() for name, text in linked.items()}, architecture)
    return boot | files | {"places.py": _places(linked, sources)}


def circuitpython_sources(source: Path | None = None, application: bool = False) -> Files:
    """CircuitPython has an `.mpy` format of its own, and refuses viper's decorator. A blank line takes its place."""
    sources = _sources(_NOT_CIRCUITPYTHON | (set() if application else _APPLICATION), source)
    return {path: re.sub(rb"(?m)^@micropython\.viper\b", b"", text) for path, text in sources.items()}


def for_circuitpython(source: Path | None = None) -> Files:
    return _as_slot(circuitpython_sources(source, application=True), "circuitpython")


def for_linux(source: Path | None = None) -> Files:
    return _as_slot(_sources(_NOT_LINUX, source), "linux")


@cache
def compile_module(path: str, text: bytes, architecture: str) -> bytes:
    try:
        import mpy_cross
    except ImportError as error:
        raise PhonokitError(
            "MicroPython boards need mpy-cross, which has no build for ARMv6. Flash them from another computer."
        ) from error
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "module.py"), Path(folder, "module.mpy")
        source.write_bytes(text)
        arguments = [f"-march={architecture}", "-s", path, "-o", str(out), str(source)]
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        printed = process.communicate()[0]
        if process.returncode:
            raise PhonokitError(f"mpy-cross cannot compile {path}. Correct it: {' '.join(printed.split())}")
        return out.read_bytes()


def _sources(left_out: set[str], source: Path | None) -> Files:
    found = {}
    for package in PACKAGES:
        folder = package_folder(package, source)
        for path in sorted(folder.rglob("*.py")):
            name = Path(package, path.relative_to(folder))
            if not set(name.with_suffix("").parts) & (left_out | {"protocols"}):  # Those are only for mypy.
                found[name.as_posix()] = path.read_bytes()
    return found


def _as_slot(sources: Files, board: str) -> Files:
    """The boot file of 0.1.0, which is still running when it updates its board, looks for `main` in `boards`."""
    return sources | {
        BOOT: sources["phonokit_device/boot.py"],
        "phonokit_device/boards/__init__.py": b"",
        f"phonokit_device/boards/{board}.py": f"from phonokit_device.app.boards.{board} import main\n".encode(),
    }


def _module(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


@cache
def _linked(sources: tuple[tuple[str, bytes], ...]) -> dict[str, str]:
    variants = {Path(path).stem: text.decode() for path, text in sources if _module(path).startswith(VARIANTS + ".")}
    try:
        trees = {
            _module(path): ast.parse(text, path) for path, text in sources if not _module(path).startswith(VARIANTS)
        }
    except SyntaxError as error:
        raise PhonokitError(f"{error.filename} has a syntax error in line {error.lineno}. Correct it.") from error
    return link({name: Trim(variants).visit(tree) for name, tree in trees.items()}, _GROUPS, _MAIN)


def _places(linked: dict[str, str], sources: Files) -> bytes:
    """For `phonokit_device.app.faults`: each module's linked file, its first line there, and its real path.

    They are comments, so that by its name the file is copied and checked like any other code.
    """
    paths = {f"# {_module(path)}": path for path in sources}
    lines = ((name, number, line) for name, text in linked.items() for number, line in enumerate(text.split("\n"), 1))
    return "".join(f"# {name}.py {number} {paths[line]}\n" for name, number, line in lines if line in paths).encode()
