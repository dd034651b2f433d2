"""Code that is imported only when it is asked for, so that a board's heap holds no more than it runs."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(path: str) -> "Any":
    """The function or class with this dotted path. Write the path in one piece, so that the linker can rewrite it."""
    module, name = path.rsplit(".", 1)
    return getattr(__import__(module, None, None, [name]), name)


def find(table: str, name: str) -> "Any":
    """Loads by name from a text in which each line has a name, a space and a path. None if the name is not there."""
    at = table.find("\n" + name + " ")
    return None if at < 0 else load(table[at + len(name) + 2 : table.index("\n", at + 1)])
