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

    A definition stays only if some module reads it as an attribute, as in `messages.LOAD`.
    """
    trees = {name: ast.parse(source, name) for name, source in sources.items()}
    attributes = {node.attr for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    done: dict[str, Known] = {}

    def fold(name: str) -> Known:
        if name not in done and name in trees:
            known = done[name] = {}
            body: list[ast.stmt] = []
            for statement in trees[name].body:
                if isinstance(statement, ast.ImportFrom):
                    found = _imported(statement, fold(statement.module or ""))
                    body += [statement] * bool(statement.names)
                elif not (found := _assigned(statement, known)):
                    body.append(_Substitute(known).visit(statement))
                known |= found
                body += ast.parse("\n".join(f"{key} = {found[key]}" for key in found if key in attributes)).body
            trees[name].body = body
        return done.get(name, {})

    for name in trees:
        fold(name)
    return {name: ast.unparse(tree) for name, tree in trees.items()}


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
    def __init__(self, known: Known) -> None:
        self._known = known

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if isinstance(node.ctx, ast.Load) and node.id in self._known:
            return ast.parse(repr(self._known[node.id]), mode="eval").body  # Parsed, so that a sign keeps its brackets.
        return node
