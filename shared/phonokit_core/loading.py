"""Code that is imported only when it is asked for, so that a board's heap holds no more than it runs."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(path: str) -> "Any":
    """The function or class with this dotted path. Write the path in one piece, so that the linker can rewrite it."""
    module, name = path.rsplit(".", 1)
    return getattr(__import__(module, None, None, [name]), name)
