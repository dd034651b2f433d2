"""The runtime as files for a board: `.mpy` for MicroPython, and source for CircuitPython and Linux."""

import ast
import subprocess
import tempfile
import threading
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from phonokit.bundle import native, sentences
from phonokit.bundle.constants import fold_constants
from phonokit.bundle.linking import link
from phonokit.bundle.names import shorten_names
from phonokit.bundle.trimming import Trim
from phonokit_core.errors import PhonokitError

Files = dict[str, bytes]

PACKAGES = ("phonokit_core", "phonokit_device")
BOOT = "phonokit_boot.py"
MPY_VERSION = (6, 3)  # What the pinned mpy-cross writes. MicroPython reads it from 1.23 on.

# Modules and packages that each kind of board does without.
_LINUX_ONLY = {"aes", "cnn", "linux", "unet", "wiener"}
_NOT_MICROPYTHON = _LINUX_ONLY | {"circuitpython", "viper"}
_NOT_CIRCUITPYTHON = _LINUX_ONLY | {"cipher", "micropython", "radio", "variants"}
_NOT_CIRCUITPYTHON |= {"access", "adc", "conditioner", "decimator", "i2s", "logbook", "logs", "pins", "sentences"}
_NOT_CIRCUITPYTHON |= {"crash", "dating", "rp2", "rp2_esp32", "watchdog"}
_LINKING = threading.Lock()  # `ast.parse` can fail if two threads are in it.
_VARIANTS = "phonokit_device.kernels.variants."
# What comes into a board's heap together, and leaves it together, is linked into one file.
_GROUPS = (
    ("phonokit_device.boards.micropython", "phonokit_core.events"),
    ("phonokit_device.plans",),
    ("phonokit_device.wearable", "phonokit_device.commands"),
    ("phonokit_device.radio.micropython", "phonokit_device.radio.switch"),
    ("phonokit_device.boards.rp2_esp32",),
    ("phonokit_device.monitor", "phonokit_device.logbook", "phonokit_device.sensors.conditioner"),
    ("phonokit_core.streaming", "phonokit_device.kernels.intake"),
    (
        "phonokit_core.track.method",
        *(f"phonokit_device.kernels.{name}" for name in ("spectrum", "network", "convolution", "detection")),
    ),
)
_NO_VIPER = "COMPILER = 'python'\nmicropython = ptr8 = ptr16 = ptr32 = None\n"


def package_folder(package: str, source: Path | None = None) -> Path:
    """The package's folder in `source`, if it has one there, or else the installed one."""
    if source is not None and not any((source / name).is_dir() for name in PACKAGES):
        raise PhonokitError(f"{source} holds neither {' nor '.join(PACKAGES)}. Give the folder above your copy.")
    if source is not None and (source / package).is_dir():
        return source / package
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


def for_micropython(architecture: str, source: Path | None = None, programs: Mapping[str, str] | None = None) -> Files:
    """Each file's path in a slot, and its content. `architecture` is mpy-cross's `-march`; from armv7em on, the core
    must have DSP instructions. `programs` are further modules by name, whose `run` becomes `NAME.run` on the board.
    """
    variants = ("unrolled", "nlms_unrolled", *["dsp"] * architecture.startswith("armv7em"))
    programs = programs or {}
    sources = _sources(_NOT_MICROPYTHON, source) | {f"{name}.py": text for name, text in programs.items()}
    with _LINKING:
        texts, linked = _linked(tuple(sources.items()), variants, tuple(programs))
        if architecture in native.ARCHITECTURES:
            linked = native.split_native(linked)
    compiled = {f"{name}.mpy": compile_module(name, text, architecture) for name, text in linked.items()}
    return {name: text.encode() for name, text in texts.items()} | compiled


def for_circuitpython(source: Path | None = None) -> Files:
    """CircuitPython has an `.mpy` format of its own, and no viper. So it gets the plain loops, as source."""
    files = _trimmed("circuitpython", _sources(_NOT_CIRCUITPYTHON, source), ())
    return {path: text.encode() for path, text in (files | {"phonokit_device/kernels/viper.py": _NO_VIPER}).items()}


def for_linux(source: Path | None = None) -> Files:
    return {path: text.encode() for path, text in _sources({"variants"}, source).items()}


@cache
def compile_module(name: str, text: str, architecture: str) -> bytes:
    try:
        import mpy_cross
    except ImportError as error:
        raise PhonokitError(
            "MicroPython boards need mpy-cross, which has no build for ARMv6. Flash them from another computer."
        ) from error
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "module.py"), Path(folder, "module.mpy")
        source.write_text(text, "utf-8")
        # -O3 drops line numbers, which would take heap.
        arguments = [f"-march={architecture}", "-O3", "-s", name.split(".")[-1], "-o", str(out), str(source)]
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        printed = process.communicate()[0]
        if process.returncode:
            raise PhonokitError(f"mpy-cross cannot compile {name}. Correct it: {' '.join(printed.split())}")
        return out.read_bytes()


def _sources(left_out: set[str], source: Path | None) -> dict[str, str]:
    found = {}
    for package in PACKAGES:
        folder = package_folder(package, source)
        for path in sorted(folder.rglob("*.py")):
            name = Path(package, path.relative_to(folder))
            if not set(name.with_suffix("").parts) & left_out:
                found[name.as_posix()] = path.read_text("utf-8")
    return found


def _module(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


@cache
def _linked(
    sources: tuple[tuple[str, str], ...], variants: tuple[str, ...], programs: tuple[str, ...]
) -> tuple[dict[str, str], dict[str, str]]:
    """The files that go as text, and the modules to compile. Any MicroPython must be able to read the boot file."""
    files = _trimmed("micropython", dict(sources), variants)
    boot, kept = files.pop(BOOT), {(_GROUPS[0][0], "main"), *((name, "run") for name in programs)}
    modules, messages = sentences.move_sentences({_module(path): text for path, text in files.items()})
    return {BOOT: boot, sentences.FILE: messages}, link(modules, _GROUPS, kept, programs)


def _trimmed(interpreter: str, sources: dict[str, str], variants: tuple[str, ...]) -> dict[str, str]:
    """Of two `variants` with a function of the same name, the later counts."""
    sources[BOOT] = sources.pop("phonokit_device/boot.py")
    try:
        trees = {_module(path): ast.parse(text, path) for path, text in sources.items()}
    except SyntaxError as error:
        raise PhonokitError(f"{error.filename} has a syntax error in line {error.lineno}. Correct it.") from error
    bodies = (trees[_VARIANTS + name].body for name in variants)
    functions = {node.name: node for body in bodies for node in body if isinstance(node, ast.FunctionDef)}
    trimmed = {}
    for name in (name for name in trees if not name.startswith(_VARIANTS[:-1])):
        has_loops = name.startswith(("phonokit_device.kernels.", "phonokit_device.sensors.conditioner"))
        trimmed[name] = ast.unparse(Trim(interpreter, name, functions if has_loops else {}).visit(trees[name]))
    short = shorten_names(fold_constants(trimmed))
    return {path: short[_module(path)] for path in sources if _module(path) in short}
