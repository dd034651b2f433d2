"""Code that is imported only when it is asked for, so that a board's heap holds no more than it runs.

It is named by its whole path, written out in one piece: that is how the linker finds it. A table is one text, which
takes far less heap than a mapping. Each of its lines has a name, a space and a path.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Function = TypeVar("Function", bound=Callable[..., Any])

ONCE: "list[Any]" = []


def once(function: "Function") -> "Function":
    """Marks what only sets things up. A board that is short of heap drops it when its method has started."""
    ONCE.append(function)
    return function


def load(path: str) -> "Any":
    module, name = path.rsplit(".", 1)
    return getattr(__import__(module, None, None, [name]), name)


def find(table: str, name: str) -> "Any":
    """None if the table has no such name."""
    at = table.find("\n" + name + " ")
    return None if at < 0 else load(table[at + len(name) + 2 : table.index("\n", at + 1)])
