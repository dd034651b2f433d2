"""The public API as plain data. A release keeps its own in tests/samples: python tests/support/surface.py > FILE"""

import inspect
import json
from dataclasses import fields, is_dataclass

import click

import phonokit
from phonokit.cli import main


def surface():
    """For each name, what can be given by position, in order, and everything that is offered by name."""
    found = {f"phonokit.{name}": _of_value(getattr(phonokit, name)) for name in phonokit.__all__}
    return found | dict(_of_command("phonokit", main))


def _of_value(value):
    if inspect.isclass(value):
        members = [name for name in dir(value) if not name.startswith("_")]
        ordered = [field.name for field in fields(value)] if is_dataclass(value) else []
        return {"ordered": ordered, "named": sorted({*members, *ordered}), "required": []}
    parameters = inspect.signature(value).parameters.values() if callable(value) else ()
    return {
        "ordered": [one.name for one in parameters if one.kind is one.POSITIONAL_OR_KEYWORD],
        "named": sorted(one.name for one in parameters),
        "required": sorted(one.name for one in parameters if one.default is one.empty),
    }


def _of_command(name, command):
    options = [one for one in command.params if isinstance(one, click.Option)]
    choices = [f"{one.name}={choice}" for one in command.params for choice in getattr(one.type, "choices", ())]
    yield (
        name,
        {
            "ordered": [one.name for one in command.params if isinstance(one, click.Argument)],
            "named": sorted([*(flag for one in options for flag in one.opts), *choices]),
            "required": sorted(one.name for one in command.params if one.required),
        },
    )
    for word, inner in getattr(command, "commands", {}).items():
        yield from _of_command(f"{name} {word}", inner)


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(one)}" for name, one in surface().items()) + "\n}")
