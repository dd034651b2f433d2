"""What each of the runtime's modules defines at its top level, and where it uses what any of them defines."""

import ast
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from phonokit_core.errors import PhonokitError

Symbol = tuple[str, str]  # A module, and a name in it.

PATH = re.compile(r"\bphonokit_(?:core|device)(?:\.\w+)+")
_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_SCOPES = (*_FUNCTIONS, ast.ClassDef, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass
class Use:
    """`node` is a name, a definition or a `global`; or an import in a function, which must stay lazy."""

    node: ast.AST
    module: str
    name: str

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.node, ast.ImportFrom)

    def symbol(self, modules: Mapping[str, "Module"]) -> Symbol:
        if found := resolve(modules, self.module, self.name):
            return found
        raise PhonokitError(f"The runtime uses {self.module}.{self.name}, which a MicroPython board lacks. Correct it.")

    def rename(self, name: str) -> None:
        if isinstance(self.node, ast.Global):
            self.node.names = [name if old == self.name else old for old in self.node.names]
        else:
            setattr(self.node, "id" if isinstance(self.node, ast.Name) else "name", name)

    def import_from(self, file: str, name: str) -> None:
        assert isinstance(self.node, ast.ImportFrom)
        self.node.module, self.node.names = file, [ast.alias(name, self.node.names[0].asname or self.name)]


def resolve(modules: Mapping[str, "Module"], module: str, name: str) -> Symbol | None:
    """Where it is defined, if `module` only imports it."""
    while module in modules and name in modules[module].imported:
        module, name = modules[module].imported[name]
    return (module, name) if module in modules and (module, name) in modules[module].defined else None


class Module(ast.NodeTransformer):
    """`statements` are the top level's, each with what it defines; one that defines nothing always stays."""

    def __init__(self, name: str, source: str, known: Collection[str]) -> None:
        self.name, self._known = name, known
        self.imported: dict[str, Symbol] = {}
        self.hiding: set[str] = set()  # Local names that are in scope where a symbol is used.
        self.statements: list[tuple[ast.stmt, set[Symbol]]] = []
        self.uses: dict[ast.stmt, list[Use]] = {}
        self._scopes: list[tuple[ast.AST, set[str]]] = []
        tree = ast.parse(source, name)
        for node in ast.walk(tree):
            self._note_import(node, node in tree.body)
        body = [statement for statement in tree.body if not self._is_own(statement)]
        self.defined = {(name, one): None for statement in body for one in _stored(statement)}
        for statement in body:
            is_definition = isinstance(statement, ast.FunctionDef | ast.ClassDef | ast.Assign | ast.AnnAssign)
            self.statements.append((statement, {(name, one) for one in _stored(statement) if is_definition}))
            self._found = self.uses[statement] = []
            self.visit(statement)

    def _is_own(self, node: ast.AST) -> bool:
        return isinstance(node, ast.ImportFrom) and str(node.module).startswith(("phonokit_core", "phonokit_device"))

    def _note_import(self, node: ast.AST, is_top: bool) -> None:
        if isinstance(node, ast.ImportFrom) and self._is_own(node) and is_top:
            self.imported |= {alias.asname or alias.name: (str(node.module), alias.name) for alias in node.names}
        elif isinstance(node, ast.Import | ast.ImportFrom) and (
            getattr(node, "level", False) or any(one.name.startswith(("phonokit_", "*")) for one in node.names)
        ):
            raise PhonokitError(f"{self.name} has '{ast.unparse(node)}'. Write 'from phonokit_... import NAME'.")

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
        return self._use(node, self.name, node.id) if is_known and self._is_global(node.id) else node

    def visit_Global(self, node: ast.Global) -> ast.AST:
        self._found += [Use(node, self.name, name) for name in node.names if (self.name, name) in self.defined]
        return node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if not isinstance(node, _SCOPES):
            return super().generic_visit(node)
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not self._scopes:
            self._use(node, self.name, node.name)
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

    def _use(self, node: ast.AST, module: str, name: str) -> ast.AST:
        self.hiding |= self._visible()
        self._found.append(Use(node, module, name))
        return node


def _outside(scope: ast.AST) -> list[tuple[ast.AST, str]]:
    """The fields of a scope that are worked out in the one around it."""
    if isinstance(scope, ast.ClassDef):
        return [(scope, "bases"), (scope, "decorator_list")]
    if isinstance(scope, _FUNCTIONS):
        decorators = [(scope, "decorator_list")] if isinstance(scope, ast.FunctionDef) else []
        return [(scope.args, "defaults"), (scope.args, "kw_defaults"), *decorators]
    return [(vars(scope)["generators"][0], "iter")]


def _within(node: ast.AST) -> Iterator[ast.AST]:
    """The node, and all below it that is in the same scope."""
    yield node
    if not isinstance(node, _SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from _within(child)


def _stored(node: ast.AST) -> Iterator[str]:
    """What imports bind is left out: a board has those names in its firmware already."""
    for found in _within(node):
        if isinstance(found, ast.FunctionDef | ast.ClassDef):
            yield found.name
        elif isinstance(found, ast.Name) and not isinstance(found.ctx, ast.Load):
            yield found.id


def _locals(scope: ast.AST) -> set[str]:
    children = list(ast.iter_child_nodes(scope))
    names, nodes = {name for child in children for name in _stored(child)}, [n for c in children for n in _within(c)]
    names |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    names |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    names |= {node.name for node in nodes if isinstance(node, ast.ExceptHandler) and node.name}
    return names - {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
