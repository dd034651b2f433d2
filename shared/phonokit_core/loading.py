"""Code that is imported only when it is asked for, so that a board's heap holds no more than it runs.

A table is one text, which takes far less heap than a mapping. Each of its lines has a name, a space and a dotted path.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(path: str) -> "Any":
    module, name = path.rsplit(".", 1)
    return getattr(__import__(module, None, None, [name]), name)


def find(table: str, name: str) -> "Any":
    """None if the table has no such name."""
    at = table.find("\n" + name + " ")
    return None if at < 0 else load(table[at + len(name) + 2 : table.index("\n", at + 1)])
