"""The command line, in this process."""

from click.testing import CliRunner

from phonokit.cli import main


def cli(*arguments):
    """click's result. Any exception is let through, since a user would have seen its traceback."""
    return CliRunner().invoke(main, [str(one) for one in arguments], catch_exceptions=False)
