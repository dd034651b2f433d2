"""Give the runtime's private names and parameters short names that its modules share, before it goes on a board.

MicroPython keeps each distinct name in its heap for good, at about 20 bytes apiece. So fewer names are more room.
"""

import ast
from collections.abc import Iterator, Mapping

_FIELDS = {ast.Name: "id", ast.Attribute: "attr", ast.FunctionDef: "name", ast.ClassDef: "name", ast.alias: "name"}


def shorten_names(sources: Mapping[str, str]) -> dict[str, str]:
    """Each module's source by its name. A parameter that any call gives by keyword keeps its name."""
    trees = {name: ast.parse(source, name) for name, source in sources.items()}
    keywords = {node.arg for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.keyword)}
    for module, numbers in _numbering(trees).items():
        _rename(trees[module], {name: f"_{number}" for name, number in numbers.items() if name not in keywords})
    for tree in trees.values():
        for function in _outermost_functions(tree):
            if "micropython.asm_thumb" not in map(ast.unparse, function.decorator_list):  # Those name registers.
                given = [node.arg for node in function.args.args if node.arg not in keywords]
                for part in (*function.args.args, *function.body):
                    _rename(part, {name: f"p{number}_" for number, name in enumerate(given)}, attributes=False)
    return {name: ast.unparse(tree) for name, tree in trees.items()}


def _numbering(trees: Mapping[str, ast.Module]) -> dict[str, dict[str, int]]:
    """For each module, the number of each private name. Related modules agree, and names that can meet differ."""
    defined = {name: dict.fromkeys(_private(tree, defined=True)) for name, tree in trees.items()}
    lineages = {name: _lineage(name, trees) for name in trees}
    reach = {name: {private for other in lineages[name] for private in defined[other]} for name in trees}
    families = {name: {name} for name in trees}
    for name, tree in trees.items():
        borrowed = set(_private(tree, defined=False)) - reach[name]
        lenders = {other for other in trees if borrowed & defined[other].keys()}
        reach[name] |= {private for other in lenders for private in defined[other]}
        joined = set().union(*(families[other] for other in lineages[name] | lenders))
        families |= dict.fromkeys(joined, joined)
    numbering: dict[str, dict[str, int]] = {}
    for name in sorted(trees, key=lambda name: (len(lineages[name]), name)):
        numbers = numbering[name] = next((numbering[other] for other in families[name] if other in numbering), {})
        for private in (private for private in defined[name] if private not in numbers):
            met = {other for module in families[name] if private in reach[module] for other in reach[module]}
            numbers[private] = min(set(range(len(met))) - {numbers.get(other) for other in met})
    return numbering


def _lineage(name: str, trees: Mapping[str, ast.Module]) -> set[str]:
    """The module, and all those that its classes inherit from."""
    nodes, found = list(ast.walk(trees[name])), {name}
    classes = (node for node in nodes if isinstance(node, ast.ClassDef))
    bases = {ast.unparse(base).partition(".")[0] for node in classes for base in node.bases}
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        for alias in (alias for alias in node.names if (alias.asname or alias.name) in bases):
            for other in {str(node.module), f"{node.module}.{alias.name}"} & trees.keys():
                found |= _lineage(other, trees)
    return found


def _private(tree: ast.Module, defined: bool) -> Iterator[str]:
    for node in ast.walk(tree):
        name = getattr(node, _FIELDS.get(type(node), ""), "")
        stored = isinstance(node, ast.FunctionDef | ast.ClassDef) or isinstance(getattr(node, "ctx", None), ast.Store)
        if name.startswith("_") and name[1:2].isalpha() and stored == defined:
            yield name


def _rename(tree: ast.AST, names: Mapping[str, str], attributes: bool = True) -> None:
    for node in ast.walk(tree):
        field = "arg" if isinstance(node, ast.arg) else _FIELDS.get(type(node), "")
        if field and (attributes or field != "attr") and getattr(node, field) in names:
            setattr(node, field, names[getattr(node, field)])
        elif isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]


def _outermost_functions(tree: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield node
        elif isinstance(node, ast.ClassDef):
            yield from _outermost_functions(node)
