"""A configuration as a TOML file."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from phonokit.files import replacing
from phonokit.firmware.config_keys import SETTING, BadValue, Value, Values, read_values
from phonokit_core.errors import PhonokitError
from phonokit_models.text_files import read_text

FORMAT = 1


def export_config(config: Mapping[str, Value], path: str | os.PathLike[str]) -> None:
    """Write what `configure` gave. It holds no key."""
    table: dict[str, object] = {"format": FORMAT} | {
        name: config[name] for name in config if not name.startswith(SETTING)
    }
    if settings := {name.removeprefix(SETTING): config[name] for name in config if name.startswith(SETTING)}:
        table["settings"] = settings
    with replacing(Path(path)) as file:
        tomli_w.dump(table, file)


def import_config(path: str | os.PathLike[str]) -> Values:
    """The changes in a file, checked, for `configure` or `flash`. It may hold only some of the keys."""
    try:
        table = {key.lower(): value for key, value in tomllib.loads(read_text(Path(path))).items()}
    except OSError as error:
        raise PhonokitError(f"{path}: {error.strerror}. Give the path of a readable TOML file.") from error
    except (RecursionError, ValueError) as error:
        raise BadValue(f"{path} is not TOML: {error}. Correct that line.") from error
    if table.pop("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise BadValue(f"{path} is not of format {FORMAT}, which this phonokit reads. Update phonokit.")
    if isinstance(model := table.get("model"), str) and model:
        table["model"] = str(Path(path).parent / Path(model).expanduser())
    try:
        return read_values(table)
    except BadValue as error:
        raise BadValue(f"{path}: {error}") from error
