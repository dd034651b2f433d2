"""What each of the runtime's modules defines at its top level, and where it uses what any of them defines."""

import ast
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from phonokit.firmware.bundle.subset import Unlinkable, bound_names

Symbol = tuple[str, str]  # A module, and a name in it.

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_SCOPES = (*_FUNCTIONS, ast.ClassDef, *_COMPREHENSIONS)


@dataclass
class Use:
    """`node` is a name or a `global`; or an import in a function, which must stay lazy."""

    node: ast.AST
    module: str
    name: str

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.node, ast.ImportFrom)

    def symbol(self, modules: Mapping[str, "Module"]) -> Symbol:
        if found := resolve(modules, self.module, self.name):
            return found
        raise Unlinkable(f"{self.module}.{self.name}", "is a whole module, or something that a MicroPython board lacks")

    def rename(self, name: str) -> None:
        if isinstance(self.node, ast.Global):
            self.node.names = [name if old == self.name else old for old in self.node.names]
        else:
            self.node.id = name  # type: ignore[attr-defined]

    def import_from(self, file: str, name: str) -> None:
        assert isinstance(self.node, ast.ImportFrom)
        self.node.module, self.node.names = file, [ast.alias(name, self.node.names[0].asname or self.name)]


def resolve(modules: Mapping[str, "Module"], module: str, name: str) -> Symbol | None:
    """Where it is defined, if `module` only imports it."""
    while module in modules and name in modules[module].imported:
        module, name = modules[module].imported[name]
    return (module, name) if module in modules and (module, name) in modules[module].defined else None


class Module(ast.NodeTransformer):
    """`statements` are the top level's definitions, each with its symbols. `foreign` are its imports from the firmware.

    `changed` are the symbols that it assigns to in any other way than by their one definition.
    """

    def __init__(self, name: str, tree: ast.Module, known: Collection[str]) -> None:
        self.name, self._known = name, known
        self.imported: dict[str, Symbol] = {}
        self.foreign: dict[str, str] = {}  # By the name that each binds.
        self.hiding: set[str] = set()  # Local names that are in scope where a symbol is used.
        self.changed: list[Use] = []
        self.statements: list[tuple[ast.stmt, list[Symbol]]] = []
        self.uses: dict[ast.stmt, list[Use]] = {}
        self._scopes: list[tuple[ast.AST, set[str]]] = []
        bound = [one for statement in tree.body for one in bound_names(statement)]
        if twice := next((one for one in bound if bound.count(one) > 1), None):
            raise Unlinkable(name, f"defines {twice} twice")
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                self._note_import(statement)
            else:
                self.statements.append((statement, [(name, one) for one in bound_names(statement)]))
        self.defined = {symbol: statement for statement, symbols in self.statements for symbol in symbols}
        for statement, _ in self.statements:
            self._found = self.uses[statement] = []
            self.visit(statement)

    def _is_own(self, node: ast.AST) -> bool:
        return isinstance(node, ast.ImportFrom) and str(node.module).startswith(("phonokit_core", "phonokit_device"))

    def _note_import(self, node: ast.Import | ast.ImportFrom) -> None:
        origin = f"from {node.module} " if isinstance(node, ast.ImportFrom) else ""
        for name, alias in zip(bound_names(node), node.names, strict=True):
            if self._is_own(node):
                self.imported[name] = (origin.split()[1], alias.name)
            else:
                self.foreign[name] = f"{origin}import {ast.unparse(alias)}\n"

    def visit_ImportFrom(self, node: ast.ImportFrom) -> object:
        if not self._is_own(node):
            return node
        parts = [ast.ImportFrom(node.module, [alias], 0) for alias in node.names]
        self._found += [Use(part, str(node.module), part.names[0].name) for part in parts]
        return parts

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and self._is_global(node.value.id):
            module = ".".join(self.imported.get(node.value.id, ()))
            if module in self._known:
                return self._use(ast.Name(node.attr, node.ctx), module, node.attr)
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        is_known = node.id in self.imported or (self.name, node.id) in self.defined
        if is_known and self._scopes and isinstance(node.ctx, ast.Load):
            scope, names = self._scopes[-1]
            if isinstance(scope, ast.ClassDef) and node.id in names:  # Which one is meant depends on the order.
                raise Unlinkable(self.name, f"reads {node.id} in a class that also defines it")
        return self._use(node, self.name, node.id) if is_known and self._is_global(node.id) else node

    def visit_Global(self, node: ast.Global) -> ast.AST:
        if strange := [name for name in node.names if (self.name, name) not in self.defined]:
            raise Unlinkable(self.name, f"has 'global {strange[0]}', but does not define that itself")
        if not isinstance(self._scopes[-1][0], _FUNCTIONS) or bound_otherwise(self._scopes[-1][0]) & {*node.names}:
            raise Unlinkable(self.name, f"binds a global by something else than an assignment, near line {node.lineno}")
        self._found += [Use(node, self.name, name) for name in node.names]
        return node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if not isinstance(node, _SCOPES):
            return super().generic_visit(node)
        outside = _outside(node)
        for holder, field in outside:
            value = getattr(holder, field)
            seen = [one and self.visit(one) for one in value] if isinstance(value, list) else self.visit(value)
            setattr(holder, field, seen)
        values = [vars(holder).pop(field) for holder, field in outside]
        self._scopes.append((node, _locals(node)))
        super().generic_visit(node)
        self._scopes.pop()
        for (holder, field), value in zip(outside, values, strict=True):
            setattr(holder, field, value)
        return node

    def _visible(self) -> set[str]:
        """A class's names are not seen from its functions."""
        *outer, (_, inner) = self._scopes or [(ast.Pass(), set())]
        return inner.union(*(names for scope, names in outer if not isinstance(scope, ast.ClassDef)))

    def _is_global(self, name: str) -> bool:
        return name not in self._visible()

    def _use(self, node: ast.Name, module: str, name: str) -> ast.AST:
        self.hiding |= self._visible()
        self._found.append(Use(node, module, name))
        if self._scopes and not isinstance(node.ctx, ast.Load):
            self.changed.append(self._found[-1])
        return node


def _outside(scope: ast.AST) -> list[tuple[ast.AST, str]]:
    """The fields of a scope that are worked out in the one around it."""
    if isinstance(scope, ast.ClassDef):
        return [(scope, "bases"), (scope, "decorator_list")]
    if isinstance(scope, _FUNCTIONS):
        decorators = [(scope, "decorator_list")] if not isinstance(scope, ast.Lambda) else []
        return [(scope.args, "defaults"), (scope.args, "kw_defaults"), *decorators]
    return [(vars(scope)["generators"][0], "iter")]


def _within(node: ast.AST) -> Iterator[ast.AST]:
    """The node, and all below it that is in the same scope."""
    yield node
    if not isinstance(node, _SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from _within(child)


def bound_otherwise(scope: ast.AST) -> set[str]:
    """The names that a scope binds by anything but an assignment."""
    nodes = [node for child in ast.iter_child_nodes(scope) for node in _within(child)]
    names = {node.arg for node in nodes if isinstance(node, ast.arg)}
    names |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    named = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.ExceptHandler)
    return names | {node.name for node in nodes if isinstance(node, named) and node.name}


def _locals(scope: ast.AST) -> set[str]:
    nodes = [node for child in ast.iter_child_nodes(scope) for node in _within(child)]
    names = {node.id for node in nodes if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)}
    inner = (node for outer in nodes if isinstance(outer, _COMPREHENSIONS) for node in ast.walk(outer))
    names |= {node.target.id for node in inner if isinstance(node, ast.NamedExpr)}  # These bind out here.
    return (names | bound_otherwise(scope)) - {n for node in nodes if isinstance(node, ast.Global) for n in node.names}
