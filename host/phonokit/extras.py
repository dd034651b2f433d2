"""Libraries that only some work needs."""

from importlib import import_module
from typing import Any

from phonokit_core.errors import PhonokitError


def extra(module: str, name: str, needer: str) -> Any:
    """The module, or an error that names the extra. `needer` begins that sentence."""
    try:
        return import_module(module)
    except ImportError as error:
        raise PhonokitError(
            f"{needer} needs {module}. Install phonokit with its extra '{name}': pip install '.[{name}]' in a clone."
        ) from error
