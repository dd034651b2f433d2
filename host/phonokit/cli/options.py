"""Options that several commands share. A bad value is wrong usage: exit status 2, before any file is read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from phonokit_core import methods
from phonokit_core.errors import PhonokitError
from phonokit_models import SMALL_TRACK
from phonokit_reference.profiles import PROFILES

# Named here too, so that --help need not load NumPy. A test keeps them the same as `phonokit.analysis.pipelines`'.
DENOISERS = ("subband", "wiener", "nlms")
CLASSIFIERS = ("screening", "screening-cnn", "sounds")
METHODS = tuple(name for name in methods.names() if name not in (*DENOISERS, *CLASSIFIERS, "ecg", "vest"))
VERIFIABLE = (*METHODS, *DENOISERS, "ecg", *CLASSIFIERS)
DEVICES = "A serial port, ble:NAME, local, sim:linux or sim:cortex-m4."

POSITIVE = click.FloatRange(min=0, min_open=True)

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _check_roles(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    from phonokit.recordings.roles import parse_roles

    try:
        return value if value is None else ",".join(parse_roles(value))
    except PhonokitError as error:
        raise click.BadParameter(str(error)) from error


def _check_model(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value not in (None, SMALL_TRACK):
        click.Path(exists=True, dir_okay=False).convert(str(value), parameter, context)
    return value


def _split_settings(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f"'{value}' has no '='. Write it as NAME=VALUE, such as distance_s=0.4.")
    return {name.strip(): value for name, value in (value.split("=", 1) for value in values)}


@contextmanager
def usage() -> Iterator[None]:
    """In this context, an error counts as wrong usage, with exit status 2."""
    try:
        yield
    except PhonokitError as error:
        raise click.UsageError(str(error)) from error


def check_method(arguments: dict[str, Any]) -> None:
    """Whether the settings and the model suit the method."""
    from phonokit.analysis import pipelines

    profile = PROFILES[arguments.get("profile", "vest") or "chest"]
    with usage():
        pipelines.find_pipeline(
            arguments["method"], profile, arguments.get("model"), arguments["settings"], pipelines.VERIFIABLE
        )


files = click.argument("files", nargs=-1, required=True, metavar="FILE...")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
channels = click.option(
    "--channels",
    metavar="ROLES",
    callback=_check_roles,
    help="Each channel's role, in order: heart, noise, ecg or - (ignore). Default: by the file's labels, or all heart.",
)
profile = click.option(
    "--profile", type=click.Choice(PROFILES), default="chest", show_default=True, help="The kind of wearable."
)
model = click.option(
    "--model",
    metavar="FILE",
    callback=_check_model,
    help=f"An int8 .tflite model of your own, or {SMALL_TRACK} for a board with little heap.",
)
rate = click.option("--rate", type=POSITIVE, metavar="HZ", help="The sample rate, if the file's is missing or wrong.")
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_split_settings,
    help="One of the method's settings; its docs page lists them. May be repeated.",
)
floating = click.option(
    "--float", "floating", is_flag=True, help="Run the floating-point version, with any model unquantised."
)


def method(names: Sequence[str]) -> Callable[[_Command], _Command]:
    """The option --method, whose default is the first of the names."""
    return click.option("--method", type=click.Choice(names), default=names[0], show_default=True)


def optional_profile(default: str) -> Callable[[_Command], _Command]:
    """`default` says in words which profile is used without the option."""
    return click.option("--profile", type=click.Choice(PROFILES), help=f"The kind of wearable.  [default: {default}]")


def input_and_model(command: _Command) -> _Command:
    """The other keyword arguments that `analyze`, `evaluate` and `verify` have in common."""
    return settings(channels(rate(model(command))))
