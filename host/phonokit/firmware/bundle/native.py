"""Keep native code apart on the ESP32 family, where it is copied out of the heap and only a reset frees it.

The runtime unloads the code that it does not need, and would pay for the native part anew at each import. So that part
goes into modules of its own, whose names the runtime does not unload. They are named by their content, so the two
slots never mix theirs up.
"""

import ast
from binascii import crc32

ARCHITECTURES = ("xtensa", "xtensawin", "rv32imc")
_OWN_NAMES = {"micropython", "range", "int", "uint", "bool", "ptr", "ptr8", "ptr16", "ptr32"}  # These need no import.


def split_native(modules: dict[str, str]) -> dict[str, str]:
    """Each module's source by its name, with further modules for their viper functions."""
    split = {}
    for name, source in modules.items():
        tree = ast.parse(source)
        functions = [node for node in tree.body if isinstance(node, ast.FunctionDef) and _is_viper(node)]
        names = [function.name for function in functions]
        if functions and all(_free_names(function) <= _OWN_NAMES | set(names) for function in functions):
            # Line by line, since the linker has written some statements in a form that `ast` would undo.
            moved = {line for node in functions for line in range(node.decorator_list[0].lineno, _end(node) + 1)}
            lines = list(enumerate(source.splitlines(keepends=True), 1))
            native = "".join(line for number, line in lines if number in moved)
            native_name = f"_native_{crc32(native.encode()):08x}"
            split[native_name] = native
            rest = "".join(line for number, line in lines if number not in moved)
            source = f"from {native_name} import {', '.join(names)}\n{rest}"
        split[name] = source
    return split


def _is_viper(function: ast.FunctionDef) -> bool:
    return "micropython.viper" in map(ast.unparse, function.decorator_list)


def _free_names(function: ast.FunctionDef) -> set[str]:
    names = [node for node in ast.walk(function) if isinstance(node, ast.Name)]
    bound = {node.id for node in names if isinstance(node.ctx, ast.Store)} | {node.arg for node in function.args.args}
    return {node.id for node in names} - bound


def _end(node: ast.stmt) -> int:
    return node.end_lineno or node.lineno
