"""One module as one kind of board runs it."""

import ast
from collections.abc import Mapping

_HOST_ONLY = {  # Functions and methods that only the other end calls
    "phonokit_core.events": ("decode", "_percent"),
    "phonokit_core.gatt": ("decode_measurement", "long_uuid"),
    "phonokit_core.log": ("records", "unpack_events"),
    "phonokit_core.plan": ("encode", "_encode", "_tagged"),
    "phonokit_core.wire.frames": ("feed",),
    "phonokit_core.wire.link": ("in_flight", "retry"),
}


class Trim(ast.NodeTransformer):
    """Takes out what this interpreter will never run, and what only a reader or a type checker needs.

    Each of `variants` takes the place of the module's function of the same name.
    """

    def __init__(self, interpreter: str, module: str, variants: Mapping[str, ast.FunctionDef]) -> None:
        self._interpreter, self._unwanted, self._variants = interpreter, _HOST_ONLY.get(module, ()), variants
        self._truths = {"TYPE_CHECKING": False, "__name__ == '__main__'": False}
        self._truths["sys.implementation.name == 'micropython'"] = interpreter == "micropython"
        self._truths["sys.implementation.name != 'micropython'"] = interpreter != "micropython"

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_Module(self, node: ast.Module) -> ast.AST:
        node.body = [self._variants.get(getattr(statement, "name", ""), statement) for statement in node.body]
        return self.generic_visit(node)

    def visit_If(self, node: ast.If | ast.IfExp) -> object:
        self.generic_visit(node)
        truth = self._truths.get(ast.unparse(node.test))
        return node if truth is None else node.body if truth else node.orelse

    visit_IfExp = visit_If

    def visit_Expr(self, node: ast.Expr) -> object:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> object:
        return None if ast.unparse(node.targets[0]) in ("TYPE_CHECKING", "__all__") else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> object:
        if self._interpreter != "micropython":
            node.decorator_list = [entry for entry in node.decorator_list if ast.unparse(entry) != "micropython.viper"]
        return None if node.name in self._unwanted else self.generic_visit(node)
