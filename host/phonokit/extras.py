"""Code that is not always installed: phonokit's own extras, and what other packages add through entry points."""

from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from phonokit_core.errors import PhonokitError


def import_extra(module: str, extra: str, needed_by: str) -> Any:
    """The module, or an error that names the extra to install. `needed_by` begins that sentence."""
    try:
        return import_module(module)
    except ImportError as error:
        remedy = f"Install phonokit with its extra '{extra}': pip install '.[{extra}]' in a clone."
        raise PhonokitError(f"{needed_by} needs {module}. {remedy}") from error


@cache
def plugins(group: str) -> tuple[EntryPoint, ...]:
    """The entry points in a group such as `phonokit.readers`. None is imported yet."""
    return tuple(sorted(entry_points(group=group), key=lambda entry: (entry.name, entry.value)))


def plugin_failure(entry: EntryPoint, error: Exception) -> PhonokitError:
    package = entry.dist.name if entry.dist else entry.module
    return PhonokitError(f"The plug-in {entry.value} failed with {error!r:.300}. Correct or uninstall {package}.")
