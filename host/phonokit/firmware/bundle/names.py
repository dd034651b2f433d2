"""Give parameters and private attributes numbers that all modules share. A board keeps each distinct name for good.

A name stays if the code could reach it in any way that is not followed here: through a text, as a keyword, or as an
attribute of anything but `self`.
"""

import ast
import re
from collections.abc import Iterator, Mapping

from phonokit.firmware.bundle.symbols import Module, Symbol, bound_otherwise


def share_names(modules: Mapping[str, Module]) -> None:
    statements = [statement for module in modules.values() for statement, _ in module.statements]
    nodes = [node for statement in statements for node in ast.walk(statement)]
    spelt = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    spelt |= {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    families = _families(modules)
    followed = {node for family in families for one in family for node in _own_attributes(one)}
    classes = (node for node in nodes if isinstance(node, ast.ClassDef))
    kept = {getattr(node, "id", getattr(node, "name", "")) for one in classes for node in _class_level(one)}
    kept |= spelt | {node.attr for node in nodes if isinstance(node, ast.Attribute) and node not in followed}
    beginnings = tuple(re.split("[%{]", text)[0] for text in spelt if text.startswith("_"))  # Of names that are built.
    kept |= {node.attr for node in followed if node.attr.startswith(beginnings)}
    listed = any(getattr(node, "attr", "") == "__dict__" and ast.unparse(node) != "self.__dict__" for node in nodes)
    if not listed and not any(re.fullmatch(r"_\d+", name) for name in kept | {node.attr for node in followed}):
        for family in families:
            numbers: dict[str, str] = {}
            for node in (node for one in family for node in _own_attributes(one) if node.attr not in kept):
                node.attr = numbers.setdefault(node.attr, f"_{len(numbers)}")
    for statement in statements:
        for function in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
            if isinstance(function, ast.FunctionDef):
                _number_parameters(function, spelt)


def _families(modules: Mapping[str, Module]) -> list[list[ast.ClassDef]]:
    """Classes whose attributes can meet on one object. One that shows its attributes' names has no part in this."""
    families: dict[Symbol, set[Symbol]] = {}
    classes = {
        symbol: one
        for module in modules.values()
        for symbol, one in module.defined.items()
        if isinstance(one, ast.ClassDef)
    }
    for symbol, one in classes.items():
        inherited = [node for base in one.bases for node in ast.walk(base)]
        related = {symbol} | {use.symbol(modules) for use in modules[symbol[0]].uses[one] if use.node in inherited}
        joined = set().union(*(families.get(other, {other}) for other in related))
        families |= dict.fromkeys(joined, joined)
    whole = (
        sorted(family) for symbol, family in families.items() if symbol == min(family) and family <= classes.keys()
    )
    found = [[classes[symbol] for symbol in family] for family in whole]
    return [
        family for family in found if not re.search("__(dict|getattr|setattr)__", "".join(map(ast.unparse, family)))
    ]


def _class_level(one: ast.ClassDef) -> Iterator[ast.AST]:
    for statement in one.body:
        yield from ast.walk(statement) if isinstance(statement, ast.Assign | ast.AnnAssign) else [statement]


def _own_attributes(one: ast.ClassDef) -> Iterator[ast.Attribute]:
    """Each `self._name` in a plain method in which `self` is always the instance."""
    for method in one.body:
        if isinstance(method, ast.FunctionDef) and not method.decorator_list and method.args.args:
            nodes = list(ast.walk(method))
            bindings = [node for node in nodes if getattr(node, "arg", "") == "self" or _stores(node, "self")]
            if bindings == method.args.args[:1]:
                private = (node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr))
                yield from (node for node in private if ast.unparse(node.value) == "self")


def _stores(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Name) and node.id == name and not isinstance(node.ctx, ast.Load)


def _number_parameters(function: ast.FunctionDef, spelt: set[str]) -> None:
    """Within the function, whatever has a parameter's name is that parameter or hides it, so all are renamed alike."""
    if "micropython.asm_thumb" in map(ast.unparse, function.decorator_list):  # Those name registers.
        return
    inside = [node for statement in function.body for node in ast.walk(statement)]
    if any(isinstance(node, ast.ClassDef | ast.Global | ast.Nonlocal) for node in inside):
        return
    scopes = [
        ast.Module(function.body, []),
        *(node for node in inside if isinstance(node, ast.FunctionDef | ast.Lambda)),
    ]
    kept = spelt.union(*map(bound_otherwise, scopes))
    names = {node.arg: f"p{number}_" for number, node in enumerate(function.args.args) if node.arg not in kept}
    if re.search(r"\bp\d+_\b", ast.unparse(function)):
        return
    for node in function.args.args:
        node.arg = names.get(node.arg, node.arg)
    for name in (node for node in inside if isinstance(node, ast.Name)):
        name.id = names.get(name.id, name.id)
