"""Move the runtime's error messages out of its code, which lives in a board's heap, and into a file on its disk."""

import ast
from collections.abc import Mapping

FILE = "sentences.py"  # Comments, one to a line. By its name, it is copied and checked like any other code.
_READER = "phonokit_device.sentences"


def move_sentences(sources: Mapping[str, str]) -> tuple[dict[str, str], str]:
    """Each module's source by its name, and the file. A message is a text that `PhonokitError` is called with."""
    lines: list[str] = []
    moved = {}
    for name, source in sources.items():
        tree, before = ast.parse(source), len(lines)
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            if ast.unparse(call.func) == "PhonokitError" and call.args and (found := _template(call.args[0])):
                call.args[0] = ast.Call(ast.Name("sentence"), [ast.Constant(len(lines)), *found[1]], [])
                lines.append(f"#{found[0]}\n")
        moved[name] = f"from {_READER} import sentence\n" * (len(lines) > before) + ast.unparse(tree)
    return moved, "".join(lines)


def _template(node: ast.expr) -> tuple[str, list[ast.expr]] | None:
    """For `str.format`, with its values."""
    text, values = "", list[ast.expr]()
    for part in node.values if isinstance(node, ast.JoinedStr) else [node]:
        if isinstance(part, ast.Constant) and isinstance(part.value, str) and part.value.isprintable():
            text += part.value.replace("{", "{{").replace("}", "}}")
        elif isinstance(part, ast.FormattedValue) and part.conversion < 0 and not part.format_spec:
            text, values = text + "{}", [*values, part.value]
        else:
            return None
    return text, values
