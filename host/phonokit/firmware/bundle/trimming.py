"""Settle, for one kind of core, what a module would otherwise work out when MicroPython imports it."""

import ast
from collections.abc import Mapping

VARIANTS = "phonokit_device.kernels.variants"


class Trim(ast.NodeTransformer):
    """`variants` are the modules of faster loops that this core can run, by their short names."""

    def __init__(self, variants: Mapping[str, str]) -> None:
        self._variants = variants
        self._truths = {
            "sys.implementation.name == 'micropython'": True,
            "sys.implementation.name != 'micropython'": False,
            "variants.find('dsp')": "dsp" in variants,
        }

    def visit_Module(self, node: ast.Module) -> ast.AST:
        lines = [ast.unparse(one) if isinstance(one, ast.Assign | ast.Expr) else "" for one in node.body]
        if "TYPE_CHECKING = False" in lines:
            self._truths["TYPE_CHECKING"] = False
        calls = [line for line in lines if line.startswith("use_fastest(globals(), ")]
        node.body = [one for one, line in zip(node.body, lines, strict=True) if line not in calls]
        for call in calls:
            wanted = ast.literal_eval("[" + call.partition(",")[2][:-1] + "]")
            if found := next((name for name in wanted if name in self._variants), None):
                node.body = _with_variants(node.body, ast.parse(self._variants[found]).body)
        return self.generic_visit(node)

    def visit_If(self, node: ast.If | ast.IfExp) -> object:
        self.generic_visit(node)
        truth = self._truths.get(ast.unparse(node.test))
        return node if truth is None else node.body if truth else node.orelse

    visit_IfExp = visit_If

    def visit_Expr(self, node: ast.Expr) -> object:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node


def _with_variants(body: list[ast.stmt], variant: list[ast.stmt]) -> list[ast.stmt]:
    """As `use_fastest` does. The variant's constants come along, under names that the module does not have."""
    constants = [one for one in variant if isinstance(one, ast.Assign)]
    names = {ast.unparse(one.targets[0]) for one in constants}
    for node in (node for one in variant for node in ast.walk(one)):
        if isinstance(node, ast.Name) and node.id in names:
            node.id = "_VARIANT" + node.id
    functions = {one.name: one for one in variant if isinstance(one, ast.FunctionDef)}
    kept: list[ast.stmt] = []
    for statement in body:
        if isinstance(statement, ast.ImportFrom):
            kept += [functions[alias.name] for alias in statement.names if alias.name in functions]
            statement.names = [alias for alias in statement.names if alias.name not in functions]
        kept.append(functions.get(getattr(statement, "name", ""), statement))
    return [*constants, *kept]
