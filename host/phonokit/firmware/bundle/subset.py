"""The Python whose meaning the linker can keep. It refuses anything else.

The linker changes when, and whether, a module's top level runs, and what its names are called. So that level may only
define things, and no code may look at a module's names as data.
"""

import ast
import builtins
from collections.abc import Iterator

from phonokit_core.errors import PhonokitError

_REFLECTION = {"__file__", "__name__", "dir", "eval", "exec", "globals", "locals", "vars"}
_PURE_CALLS = {"const", "namedtuple", "range", "tuple"}
_PURE_DECORATORS = {"classmethod", "micropython.asm_thumb", "micropython.viper", "property", "staticmethod"}


class Unlinkable(PhonokitError):
    def __init__(self, module: str, problem: str) -> None:
        super().__init__(
            f"{module} cannot be linked for a board with this little heap, since it {problem}. "
            "Change that; docs/internals/micropython.md has the rules."
        )


def check(module: str, tree: ast.Module) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in _REFLECTION:
            raise Unlinkable(module, f"uses {node.id} in line {node.lineno}")
        if isinstance(node, ast.Import | ast.ImportFrom) and (
            getattr(node, "level", False) or any(one.name.startswith(("phonokit_", "*")) for one in node.names)
        ):
            raise Unlinkable(module, f"has '{ast.unparse(node)}', and not 'from phonokit_... import NAME'")
    for statement in tree.body:
        for node in _actions(statement):
            raise Unlinkable(module, f"does more than define things when it is imported, in line {node.lineno}")
        if hidden := {name for name in bound_names(statement) if hasattr(builtins, name)}:
            raise Unlinkable(module, f"hides the built-in {hidden.pop()}")


def bound_names(statement: ast.stmt) -> list[str]:
    """Those that an import or a definition at the top level binds."""
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name.partition(".")[0] for alias in statement.names]
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    names = (node for target in _targets(statement) for node in ast.walk(target))
    return [node.id for node in names if isinstance(node, ast.Name)]


def _targets(statement: ast.stmt) -> list[ast.expr]:
    return [statement.target] if isinstance(statement, ast.AnnAssign) else getattr(statement, "targets", [])


def _actions(statement: ast.stmt) -> Iterator[ast.stmt | ast.expr]:
    """The parts of a statement that could have an effect beyond defining its names."""
    evaluated: list[ast.expr | None] = []
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield from (one for one in statement.decorator_list if ast.unparse(one) not in _PURE_DECORATORS)
        if isinstance(statement, ast.ClassDef):
            evaluated += statement.bases
            yield from (node for inner in statement.body for node in _actions(inner))
        else:
            evaluated += statement.args.defaults + statement.args.kw_defaults
            if isinstance(statement, ast.AsyncFunctionDef) and not statement.col_offset:
                yield statement
    elif isinstance(statement, ast.Assign | ast.AnnAssign):
        config_file = (node for target in _targets(statement) for node in ast.walk(target))
        yield from (node for node in config_file if isinstance(node, ast.Attribute | ast.Subscript))
        evaluated.append(statement.value)
    elif not isinstance(statement, ast.Import | ast.ImportFrom | ast.Pass):
        yield statement
    for node in (node for value in evaluated if value for node in ast.walk(value)):
        if isinstance(node, ast.NamedExpr) or (
            isinstance(node, ast.Call) and ast.unparse(node.func) not in _PURE_CALLS
        ):
            yield node
