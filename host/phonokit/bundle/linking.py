"""Join the runtime's modules into a few files, without what nothing uses.

Each module costs MicroPython's heap about 400 bytes, and each distinct name about 20. So a file's top-level names are
numbered, and only the names that cross from one file to another are imported.
"""

import ast
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

from phonokit.bundle.symbols import PATH, Module, Symbol, resolve

ENTRY = "phonokit_device"  # The first file, which the boot file imports.
_PREFIX = "_pk"  # Of the others.
# A look-up that misses a file's own names goes through nearly all of them, so these become its own too.
_BUILTINS = ("abs", "bytes", "divmod", "int", "isinstance", "len", "max", "min", "range", "sum")


def link(
    sources: Mapping[str, str], groups: Sequence[Sequence[str]], kept: Collection[Symbol], named: Collection[str] = ()
) -> dict[str, str]:
    """Each file's source by its name. A group's file takes its modules and all that they import, unless an earlier
    one has. Any other module stays alone. `kept` are the symbols that others call: they keep their names, as do the
    modules in `named`.
    """
    modules = {name: Module(name, source, sources.keys()) for name, source in sources.items()}
    used = _reachable(modules, kept)
    homes, files = _place(modules, groups, named)
    names = {file: _Names(kept, members) for file, members in files.items()}
    for file, members in files.items():
        for symbol in (symbol for module in members for symbol in module.defined if symbol in used):
            names[file].of(symbol)

    def linked_path(match: re.Match[str]) -> str:
        symbol = resolve(modules, *match[0].rsplit(".", 1))
        return f"{homes[symbol[0]]}.{names[homes[symbol[0]]].of(symbol)}" if symbol else "_"

    linked = {}
    for file, members in files.items():
        body, imports = [], {}
        for module in members:
            for statement, defines in module.statements:
                if defines and not defines & used:
                    continue
                for use in module.uses[statement]:
                    symbol = use.symbol(modules)
                    home = homes[symbol[0]]
                    if use.is_lazy:
                        use.import_from(home, names[home].of(symbol))
                        continue
                    use.rename(name := names[file].of(symbol))
                    if home != file:
                        imports[name] = f"from {home} import {names[home].of(symbol)} as {name}\n"
                for text in _texts(statement):
                    text.value = PATH.sub(linked_path, str(text.value))
                body.append(_source(statement))
        if any(used.intersection(module.defined) for module in members):
            bound = [
                f"{name} = {name}\n" for name in _BUILTINS if re.search(rf"(?<![\w.])(?<! in ){name}\(", "".join(body))
            ]
            linked[file] = "".join([*imports.values(), *bound * (len(members) > 1), *body])
    return linked


def _source(statement: ast.stmt) -> str:
    """MicroPython builds no tuple for `a, b = c, d`, but only if the right side has no brackets."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(statement) + "\n"


def _texts(statement: ast.stmt) -> Iterator[ast.Constant]:
    return (node for node in ast.walk(statement) if isinstance(node, ast.Constant) and isinstance(node.value, str))


def _reachable(modules: Mapping[str, Module], roots: Iterable[Symbol]) -> set[Symbol]:
    """A text that holds a symbol's whole path uses it: that is how `phonokit_core.loading` finds one."""
    used: set[Symbol] = set()
    waiting = list(roots)
    while waiting:
        if (symbol := waiting.pop()) not in used:
            used.add(symbol)
            module = modules[symbol[0]]
            for statement, defines in module.statements:
                if not defines or symbol in defines:
                    paths = (path for text in _texts(statement) for path in PATH.findall(str(text.value)))
                    waiting += [use.symbol(modules) for use in module.uses[statement]]
                    waiting += filter(None, (resolve(modules, *path.rsplit(".", 1)) for path in paths))
    return used


def _place(
    modules: Mapping[str, Module], groups: Sequence[Sequence[str]], named: Collection[str]
) -> tuple[dict[str, str], dict[str, list[Module]]]:
    """Each module's file; and each file's modules, every one after those that it needs."""
    homes: dict[str, str] = {}
    files: dict[str, list[Module]] = {}

    def take(name: str, file: str, with_needs: bool) -> None:
        if name in modules and name not in homes:
            homes[name] = file
            uses = (use for found in modules[name].uses.values() for use in found if with_needs and not use.is_lazy)
            for use in uses:
                take(use.symbol(modules)[0], file, True)
            files.setdefault(file, []).append(modules[name])

    for number, group in enumerate([*groups, *([name] for name in sorted(modules))]):
        for name in group:
            take(name, name if name in named else f"{_PREFIX}{number}" if number else ENTRY, number < len(groups))
    return homes, files


class _Names:
    """One file's name for each symbol. It is never one that a function or class there has for something else."""

    def __init__(self, kept: Collection[Symbol], members: Sequence[Module]) -> None:
        self._names = {symbol: symbol[1] for symbol in kept}
        hidden = {name for module in members for name in module.hiding}
        self._free = (name for number in count() if (name := f"_{number}") not in hidden)

    def of(self, symbol: Symbol) -> str:
        if symbol not in self._names:
            self._names[symbol] = next(self._free)
        return self._names[symbol]
