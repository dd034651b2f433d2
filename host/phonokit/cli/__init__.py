"""The command line. Each command is a thin call of a public function."""

import signal
import sys
from typing import Any

import click

import phonokit
from phonokit.cli import library, terminal, wearing
from phonokit.cli.commands import classify, demo, denoise, verify
from phonokit.cli.studies import analyze, evaluate
from phonokit.cli.train import train


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except phonokit.PhonokitError as error:
            terminal.print_error(str(error))
            ctx.exit(1)


@click.group(
    cls=_Group,
    commands=[demo, analyze, evaluate, verify, denoise, classify, train, *wearing.COMMANDS, *library.COMMANDS],
    epilog="Example: phonokit demo",
)
@click.version_option(phonokit.__version__, prog_name="phonokit")
def main() -> None:
    """Heart rate from a microphone on the body. For research; not a medical device."""
    # Unwind on SIGTERM too, so that no emulator is left running.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
