"""The commands that work through folders of recordings."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import click

import phonokit
from phonokit.cli import options, score_tables, terminal

CACHE_FOLDER = "finished"


def _study(command: Callable[..., None]) -> Callable[..., None]:
    """What `analyze` and `evaluate` share."""
    decorators = (
        options.files,
        options.optional_profile("chest, or a pulled run's own"),
        options.input_and_model,
        options.floating,
        click.option("--report", type=click.Path(dir_okay=False), metavar="OUT.html", help="Write one HTML page."),
        click.option("--csv", "tables", metavar="DIR", help="Write tidy tables there. A rerun skips finished files."),
        click.option("--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Work in N processes."),
        click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address."),
        click.option(
            "--cache",
            type=click.Path(file_okay=False),
            metavar="DIR",
            help=f"Keep results there, so that a rerun skips them.  [default: {CACHE_FOLDER} in the --csv folder]",
        ),
        options.as_json,
    )
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def _prepare(report: str | None, tables: str | None, arguments: dict[str, Any]) -> None:
    from phonokit.reports.outputs import check_report, check_tables

    with options.usage():
        if report is not None:
            check_report(Path(report))
        if tables is not None:
            check_tables(Path(tables))
            arguments["cache"] = arguments["cache"] or Path(tables, CACHE_FOLDER)


def _finish(results: Any, report: str | None, tables: str | None, failed: bool) -> None:
    if tables is not None:
        phonokit.write_tables(results, tables)
    if report is not None:
        phonokit.write_report(results, report)
    if failed:
        raise click.exceptions.Exit(1)


@click.command(epilog="Example: phonokit analyze nights/ --profile belt --jobs 4 --report nights.html")
@_study
@options.method((*options.METHODS, "ecg"))
def analyze(files: tuple[str, ...], report: str | None, tables: str | None, as_json: bool, **arguments: Any) -> None:
    """Find the heart rate and the beats in files and folders.

    A file may be WAV, FLAC, OGG, MP3, WFDB, EDF, MAT, NPY, CSV or TSV. A folder may be one that pull wrote.
    """
    options.check_method(arguments)
    _prepare(report, tables, arguments)
    kept, failed, printed = [], False, set[str]()
    alone = len(files) == 1 and not Path(files[0]).is_dir()
    with terminal.progress("Analysing", shown=not alone) as bar:
        for result in phonokit.analyze_all(files, on_progress=bar, **arguments):
            if report is not None or tables is not None:
                kept.append(result)
            with bar.hidden():
                if isinstance(result, phonokit.Failure):
                    terminal.print_error(result.error)
                    failed = True
                    continue
                terminal.print_warnings(result, printed)
                terminal.show(result, as_json, partial(terminal.print_analysis, with_windows=alone))
    _finish(kept, report, tables, failed)


def _methods(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> list[str]:
    names = [name.strip() for value in values for name in value.split(",")]
    return [click.Choice(options.METHODS).convert(name, parameter, context) for name in names]


def _offset(context: click.Context, parameter: click.Parameter, value: str | None) -> float | str | None:
    if value is None or value.lower() == "auto":
        return value and "auto"
    with suppress(ValueError):
        if isfinite(float(value)):
            return float(value)
    raise click.BadParameter("Give a number of seconds, or auto.")


@click.command(epilog="Example: phonokit evaluate run.wav --reference polar.csv --method track,cwt --report run.html")
@_study
@click.option(
    "--method",
    multiple=True,
    default=options.METHODS[:1],
    callback=_methods,
    help=f"Any of {', '.join(options.METHODS)}, with commas between, or repeated.  [default: track]",
)
@click.option(
    "--reference",
    metavar="PATH",
    help="An ECG, beat times, RR intervals or rates; or a folder of them.  [default: beside each file, or in it]",
)
@click.option(
    "--offset",
    metavar="S|auto",
    callback=_offset,
    help="The recording's time when the reference's is 0.  [default: auto for intervals and rates, else 0]",
)
@click.option("--reference-rate", type=options.POSITIVE, metavar="HZ", help="For a reference that has no times.")
@click.option("--groups", metavar="TABLE", help="A CSV file with the columns record, and subject or group.")
def evaluate(files: tuple[str, ...], report: str | None, tables: str | None, as_json: bool, **arguments: Any) -> None:
    """Score methods against an ECG, beat times or a chest strap."""
    for method in arguments["method"]:
        options.check_method(arguments | {"method": method})
    _prepare(report, tables, arguments)
    with terminal.progress("Analysing") as bar:
        result = phonokit.evaluate(files, on_progress=bar, **arguments)
    terminal.warn(result.warnings)
    for failure in result.failures:
        terminal.print_error(failure.error)
    if as_json:
        for score in result.scores:
            terminal.print_json(score.to_dict())
    elif result.scores:
        score_tables.print_evaluation(result)
    _finish(result, report, tables, bool(result.failures))
