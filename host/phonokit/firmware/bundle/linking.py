"""Join the application's modules into a few files, without what nothing uses, for a board whose heap is short.

Each module costs MicroPython's heap about 400 bytes, and each distinct name about 20. So integer constants are written
out, and a file's top-level names are numbered. Functions and classes still know their own names.
"""

import ast
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

from phonokit.firmware.bundle.names import share_names
from phonokit.firmware.bundle.subset import Unlinkable, check
from phonokit.firmware.bundle.symbols import Module, Symbol, resolve

ENTRY = "phonokit_device"  # The first file, which the boot file imports.
_PREFIX = "_pk"  # Of the others.
# A symbol's path, as `phonokit_core.loading` takes it: a whole text, or the end of a line in a table.
_PATH = re.compile(r"\Aphonokit_(?:core|device)(?:\.\w+){2,}\Z|(?<=\s)phonokit_(?:core|device)(?:\.\w+){2,}(?=\n)")
# A look-up that misses a file's own names goes through nearly all of them, so these become its own too.
_BUILTINS = ("abs", "bytes", "divmod", "int", "isinstance", "len", "max", "min", "range", "sum")


def link(trees: Mapping[str, ast.Module], groups: Sequence[Sequence[str]], root: Symbol) -> dict[str, str]:
    """Each file's source by its name. In it, a comment names each module where its part begins.

    A group's file takes its modules and all that they import, unless an earlier one has. Any other module stays alone.
    `root` is the function that is called from outside.
    """
    for name, tree in trees.items():
        check(name, tree)
    modules = {name: Module(name, tree, trees.keys()) for name, tree in trees.items()}
    share_names(modules)
    _fold_constants(modules, _variables(modules))
    used = _reachable(modules, root)
    homes, files = _place(modules, groups, used)
    names = {file: _Names(root, members) for file, members in files.items()}

    def linked_path(match: re.Match[str]) -> str:
        symbol = resolve(modules, *match[0].rsplit(".", 1))
        if not symbol:
            return match[0] if match[0].rpartition(".")[0] in modules else "_._"  # Importing that fails, as it would.
        return f"{homes[symbol[0]]}.{names[homes[symbol[0]]].of(symbol)}"

    linked = {}
    for file, members in files.items():
        body, imports = [], _foreign_imports(members)
        for module in members:
            body.append(f"# {module.name}\n")
            for statement, defines in module.statements:
                if not used.intersection(defines):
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
                    text.value = _PATH.sub(linked_path, str(text.value))
                taken = {*imports, root[1]} if file == ENTRY else imports
                body.append(_source(statement, names[file].of(defines[0]), taken))
        whole = "".join(body)
        bound = [f"{name} = {name}\n" for name in _BUILTINS if re.search(rf"(?<![\w.])(?<! in ){name}\(", whole)]
        linked[file] = "".join([*imports.values(), *(bound if len(members) > 1 else []), whole])
    return linked


def _variables(modules: Mapping[str, Module]) -> set[Symbol]:
    """The symbols that functions assign to. An import would copy one, so only its own module may use it."""
    changed = {use.symbol(modules) for module in modules.values() for use in module.changed}
    for module in modules.values():
        for use in (use for uses in module.uses.values() for use in uses):
            symbol = resolve(modules, use.module, use.name)
            if symbol and symbol in changed and (symbol[0] != module.name or use.is_lazy):
                raise Unlinkable(module.name, f"shares the variable {'.'.join(symbol)} with another module")
    return changed


def _fold_constants(modules: Mapping[str, Module], variables: Collection[Symbol]) -> None:
    """Write out each integer that is worked out from other such integers alone. Those are then no longer uses."""
    values: dict[Symbol, int] = {}
    while True:
        known = len(values)
        for module in modules.values():
            for statement, defines in module.statements:
                uses = module.uses[statement]
                for use in [use for use in uses if isinstance(use.node, ast.Name)]:
                    symbol = resolve(modules, use.module, use.name)
                    if symbol and symbol in values and isinstance(use.node.ctx, ast.Load):  # type: ignore[attr-defined]
                        use.rename(f"({values[symbol]})")
                        uses.remove(use)
                if len(uses) == len(defines) and not any(one in values or one in variables for one in defines):
                    values |= {(module.name, name): value for name, value in _integers(statement).items()}
        if len(values) == known:
            return


def _integers(statement: ast.stmt) -> dict[str, int]:
    found: dict[str, int] = {}
    try:
        if isinstance(statement, ast.Assign):
            exec(ast.unparse(statement), {"__builtins__": {"const": int, "range": range}}, found)
    except (ArithmeticError, NameError, TypeError, ValueError):
        return {}
    return found if all(isinstance(value, int) for value in found.values()) else {}


def _foreign_imports(members: Sequence[Module]) -> dict[str, str]:
    imports: dict[str, str] = {}
    for module in members:
        for name, line in module.foreign.items():
            if imports.setdefault(name, line) != line:
                raise Unlinkable(module.name, f"imports something else as {name} than another module does")
    return imports


def _source(statement: ast.stmt, name: str, taken: Collection[str]) -> str:
    """`name` is the file's for what the statement defines. It also has the names that are `taken`."""
    for node in ast.walk(statement):
        # MicroPython builds no tuple for `a, b = c, d`, but only if the right side has no brackets.
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
    if not isinstance(statement, ast.FunctionDef | ast.ClassDef) or statement.name == name:
        return ast.unparse(statement) + "\n"
    if any(ast.unparse(one).startswith("micropython.") for one in statement.decorator_list):
        statement.name = name  # No traceback shows native code.
        return ast.unparse(statement) + "\n"
    if statement.name in taken:
        raise Unlinkable(statement.name, "has the name of an import in a module that is loaded with it")
    return f"{ast.unparse(statement)}\n{name} = {statement.name}\ndel {statement.name}\n"


def _texts(statement: ast.stmt) -> Iterator[ast.Constant]:
    return (node for node in ast.walk(statement) if isinstance(node, ast.Constant) and isinstance(node.value, str))


def _reachable(modules: Mapping[str, Module], root: Symbol) -> set[Symbol]:
    used: set[Symbol] = set()
    waiting = [root]
    while waiting:
        if (symbol := waiting.pop()) not in used:
            used.add(symbol)
            statement = modules[symbol[0]].defined[symbol]
            paths = (path for text in _texts(statement) for path in _PATH.findall(str(text.value)))
            waiting += [use.symbol(modules) for use in modules[symbol[0]].uses[statement]]
            waiting += filter(None, (resolve(modules, *path.rsplit(".", 1)) for path in paths))
    return used


def _place(
    modules: Mapping[str, Module], groups: Iterable[Sequence[str]], used: set[Symbol]
) -> tuple[dict[str, str], dict[str, list[Module]]]:
    """Each module's file; and each file's modules, every one after those that it needs."""
    homes: dict[str, str] = {}
    files: dict[str, list[Module]] = {}
    needed = sorted({module for module, _ in used})

    def take(name: str, file: str, with_needs: bool) -> None:
        if name in needed and name not in homes:
            homes[name], module = file, modules[name]
            statements = (statement for statement, defines in module.statements if used.intersection(defines))
            for use in (use for one in statements for use in module.uses[one] if with_needs and not use.is_lazy):
                take(use.symbol(modules)[0], file, True)
            files.setdefault(file, []).append(module)

    everything = [*((group, True) for group in groups), *(([name], False) for name in needed)]
    for number, (group, with_needs) in enumerate(everything):
        for name in group:
            take(name, f"{_PREFIX}{number}" if number else ENTRY, with_needs)
    return homes, files


class _Names:
    """One file's name for each symbol. It is never one that the code there has for something else."""

    def __init__(self, root: Symbol, members: Sequence[Module]) -> None:
        self._names = {root: root[1]} if any(module.name == root[0] for module in members) else {}
        taken = {name for one in members for name in (*one.hiding, *one.foreign, *(name for _, name in one.defined))}
        self._free = (name for number in count() if (name := f"_{number}") not in taken)

    def of(self, symbol: Symbol) -> str:
        if symbol not in self._names:
            self._names[symbol] = next(self._free)
        return self._names[symbol]
