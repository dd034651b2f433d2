"""Fold integer constants into the runtime's source before it is compiled for a board.

MicroPython keeps every module-level name, and every import of one, in its heap. Its `const()` helps only within one
module. Folding across modules frees that heap, and spares a dictionary look-up at each use.
"""

import ast
from collections.abc import Mapping
from typing import Any

Known = dict[str, int]


def fold_constants(sources: Mapping[str, str]) -> dict[str, str]:
    """Each module's source by its name, with upper-case integer constants replaced by their values.

    That covers `LOAD` and `messages.LOAD`. A definition stays only if something else is read by its name.
    """
    trees = {name: ast.parse(source, name) for name, source in sources.items()}
    done: dict[str, Known] = {}

    def fold(name: str) -> Known:
        if name not in done and name in trees:
            known = done[name] = {}
            modules: dict[str, Known] = {}
            body: list[ast.stmt] = []
            for statement in trees[name].body:
                if isinstance(statement, ast.ImportFrom):
                    found = _imported(statement, fold(statement.module or ""))
                    modules |= {a.asname or a.name: fold(f"{statement.module}.{a.name}") for a in statement.names}
                    body += [statement] * bool(statement.names)
                elif not (found := _assigned(statement := _Substitute(known, modules).visit(statement), known)):
                    body.append(statement)
                known |= found
            trees[name].body = body
        return done.get(name, {})

    for name in trees:
        fold(name)
    attributes = {node.attr for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    return {
        name: "".join(f"{key} = {value}\n" for key, value in done[name].items() if key in attributes)
        + ast.unparse(tree)
        for name, tree in trees.items()
    }


def _imported(statement: ast.ImportFrom, offered: Known) -> Known:
    """Takes the constants out of the statement."""
    found = {alias.asname or alias.name: offered[alias.name] for alias in statement.names if alias.name in offered}
    statement.names = [alias for alias in statement.names if alias.name not in offered]
    return found


def _assigned(statement: ast.stmt, known: Known) -> Known:
    """What the statement defines, if that is only upper-case integers worked out from others."""
    names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    targets = [node.id for node in names if isinstance(node.ctx, ast.Store)]
    uses = {node.id for node in names if isinstance(node.ctx, ast.Load)}
    if not isinstance(statement, ast.Assign) or not all(map(str.isupper, targets)) or uses - {*known, "range"}:
        return {}
    values: dict[str, Any] = dict(known)
    exec(ast.unparse(statement), {}, values)
    return {key: values[key] for key in targets} if all(isinstance(values[key], int) for key in targets) else {}


class _Substitute(ast.NodeTransformer):
    def __init__(self, known: Known, modules: Mapping[str, Known]) -> None:
        self._known, self._modules = known, modules

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return _value(node, self._known.get(node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        return _value(node, self._modules.get(getattr(node.value, "id", ""), {}).get(node.attr))


def _value(node: ast.Name | ast.Attribute, value: int | None) -> ast.expr:
    if value is None or not isinstance(node.ctx, ast.Load):
        return node
    return ast.parse(repr(value), mode="eval").body  # Parsed, so that a sign keeps its brackets.
