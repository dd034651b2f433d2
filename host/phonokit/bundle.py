"""The runtime as `.mpy` files for a MicroPython board."""

import ast
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import mpy_cross

from phonokit.constants import fold_constants
from phonokit_core.errors import PhonokitError

PACKAGES = ("phonokit_core", "phonokit_device")
_LINUX_ONLY = ("cnn", "linux", "plain", "unet", "viper", "wiener")  # Modules and packages
_HOST_ONLY = {  # Functions and methods that only the other end calls
    "phonokit_core.events": ("decode", "_percent"),
    "phonokit_core.plan": ("encode", "_encode", "_tagged"),
    "phonokit_core.wire.frames": ("feed",),
    "phonokit_core.wire.link": ("in_flight", "retry"),
}


def package_folder(package: str, source: Path | None = None) -> Path:
    """The package's folder in `source`, if it has one there, or else the installed one."""
    if source is not None and not any((source / name).is_dir() for name in PACKAGES):
        raise PhonokitError(f"{source} holds neither {' nor '.join(PACKAGES)}. Give the folder above your copy.")
    if source is not None and (source / package).is_dir():
        return source / package
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


def compile_runtime(architecture: str, source: Path | None = None) -> Iterator[tuple[str, bytes]]:
    """Each module's path on the board, and its content. `architecture` is mpy-cross's `-march`."""
    left_out = _LINUX_ONLY if architecture.startswith("armv7") else (*_LINUX_ONLY, "thumb")
    files, sources = {}, {}
    for package in PACKAGES:
        folder = package_folder(package, source)
        for path in sorted(folder.rglob("*.py")):
            name = Path(package, path.relative_to(folder)).with_suffix("")
            if not set(name.parts) & set(left_out):
                module = ".".join(name.parts).removesuffix(".__init__")
                files[module], sources[module] = f"{name.as_posix()}.mpy", path.read_text("utf-8")
    try:
        folded = fold_constants({module: _for_board(module, text) for module, text in sources.items()})
    except SyntaxError as error:
        raise PhonokitError(f"{error.filename} has a syntax error in line {error.lineno}. Correct it.") from error
    for module, text in folded.items():
        yield files[module], compile_module(module, text, architecture)


def _for_board(module: str, text: str) -> str:
    """The module's source without what is for the host only."""
    tree, unwanted = ast.parse(text, module), _HOST_ONLY.get(module, ())
    for scope in ast.walk(tree):
        if isinstance(scope, ast.Module | ast.ClassDef):
            scope.body = [node for node in scope.body if getattr(node, "name", "") not in unwanted]
    return ast.unparse(tree)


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
