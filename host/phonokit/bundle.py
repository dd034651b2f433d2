"""The runtime as files for a board: `.mpy` for MicroPython, and source for CircuitPython and Linux."""

import ast
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import mpy_cross

from phonokit.constants import fold_constants
from phonokit.names import shorten_names
from phonokit_core.errors import PhonokitError

Files = dict[str, bytes]

PACKAGES = ("phonokit_core", "phonokit_device")
BOOT = "phonokit_boot.py"
MPY_VERSION = (6, 3)  # What the pinned mpy-cross writes. MicroPython reads it from 1.23 on.

# Modules and packages that each kind of board does without.
_LINUX_ONLY = {"cnn", "linux", "unet", "wiener"}
_NOT_MICROPYTHON = _LINUX_ONLY | {"circuitpython", "plain", "viper"}
_NOT_CIRCUITPYTHON = _LINUX_ONLY | {"micropython", "radio", "thumb", "unrolled", "nlms_unrolled", "gather"}
_NOT_CIRCUITPYTHON |= {"access", "adc", "conditioner", "i2s", "logbook", "logs", "pins"}
_HOST_ONLY = {  # Functions and methods that only the other end calls
    "phonokit_core.events": ("decode", "_percent"),
    "phonokit_core.gatt": ("decode_measurement", "long_uuid"),
    "phonokit_core.log": ("records", "unpack_events"),
    "phonokit_core.plan": ("encode", "_encode", "_tagged"),
    "phonokit_core.wire.frames": ("feed",),
    "phonokit_core.wire.link": ("in_flight", "retry"),
}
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


def for_micropython(architecture: str, source: Path | None = None) -> Files:
    """Each file's path in a slot, and its content. `architecture` is mpy-cross's `-march`."""
    left_out = _NOT_MICROPYTHON if architecture.startswith("armv7") else _NOT_MICROPYTHON | {"thumb"}
    files = _trimmed("micropython", left_out, source)
    boot = files.pop(BOOT)  # As source, since any MicroPython must be able to read it.
    return {BOOT: boot.encode()} | {
        path.removesuffix(".py") + ".mpy": compile_module(_module(path), text, architecture)
        for path, text in files.items()
    }


def for_circuitpython(source: Path | None = None) -> Files:
    """CircuitPython has an `.mpy` format of its own, and no viper. So it gets the plain loops, as source."""
    files = _trimmed("circuitpython", _NOT_CIRCUITPYTHON, source) | {"phonokit_device/kernels/viper.py": _NO_VIPER}
    return {path: text.encode() for path, text in files.items()}


def for_linux(source: Path | None = None) -> Files:
    return {path: text.encode() for path, text in _sources(set(), source).items()}


@cache
def compile_module(name: str, text: str, architecture: str) -> bytes:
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


def _trimmed(interpreter: str, left_out: set[str], source: Path | None) -> dict[str, str]:
    sources = _sources(left_out, source)
    sources[BOOT] = sources.pop("phonokit_device/boot.py")
    try:
        trees = {_module(path): ast.parse(text, path) for path, text in sources.items()}
    except SyntaxError as error:
        raise PhonokitError(f"{error.filename} has a syntax error in line {error.lineno}. Correct it.") from error
    folded = fold_constants({name: ast.unparse(_Trim(interpreter, name).visit(tree)) for name, tree in trees.items()})
    short = shorten_names(folded)
    return {path: short[_module(path)] for path in sources}


class _Trim(ast.NodeTransformer):
    """Takes out what this interpreter will never run, and what only a reader or a type checker needs."""

    def __init__(self, interpreter: str, module: str) -> None:
        self._interpreter, self._unwanted = interpreter, _HOST_ONLY.get(module, ())
        self._truths = {"TYPE_CHECKING": False, "__name__ == '__main__'": False}
        self._truths["sys.implementation.name == 'micropython'"] = interpreter == "micropython"
        self._truths["sys.implementation.name != 'micropython'"] = interpreter != "micropython"

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_If(self, node: ast.If | ast.IfExp) -> object:
        self.generic_visit(node)
        truth = self._truths.get(ast.unparse(node.test))
        return node if truth is None else node.body if truth else node.orelse

    visit_IfExp = visit_If

    def visit_Expr(self, node: ast.Expr) -> object:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> object:
        return None if ast.unparse(node.targets[0]) in ("TYPE_CHECKING", "__all__") else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> object:
        if self._interpreter != "micropython":
            node.decorator_list = [entry for entry in node.decorator_list if ast.unparse(entry) != "micropython.viper"]
        return None if node.name in self._unwanted else self.generic_visit(node)
