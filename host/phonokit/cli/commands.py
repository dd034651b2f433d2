"""The commands that run a method."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import phonokit
from phonokit.cli import options, terminal


def _each_file(files: Iterable[str], work: Callable[[str], bool], seen: list[Any] | None = None) -> None:
    """One bad file does not stop the others. The exit status is 1 if any failed. `seen` gets each `Failure`."""
    from phonokit.studies.cohorts import recordings_in

    files, failures = recordings_in(files)
    for failure in failures:
        terminal.print_error(failure.error)
    failed = False
    for file in files:
        try:
            failed |= not work(file)
        except phonokit.PhonokitError as error:
            terminal.print_error(str(error))
            failures.append(phonokit.Failure(file, str(error)))
    if seen is not None:
        seen += failures
    if failed or failures:
        raise click.exceptions.Exit(1)


@click.command(epilog="Example: phonokit demo --device sim:cortex-m4")
@click.option("--device", default="sim:linux", show_default=True, help=options.DEVICES)
@click.option("--seconds", type=click.IntRange(10, 3600), default=60, show_default=True, help="How much to simulate.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks another wearer.")
@options.profile
@options.as_json
def demo(device: str, seconds: int, seed: int, profile: str, as_json: bool) -> None:
    """Run a simulated wearer through a device, and verify it."""

    def show(window: "phonokit.Window", true_bpm: float | None) -> None:
        if as_json:
            terminal.print_json(asdict(window) | {"true_bpm": true_bpm and round(true_bpm, 2)})
        else:
            terminal.print_demo_row(window, true_bpm)

    if not as_json:
        terminal.print_demo_heading(device, profile)
    result = phonokit.demo(device, seconds=seconds, profile=profile, seed=seed, on_rate=show)
    terminal.show(result, as_json, terminal.print_verification)
    if not result.identical:
        raise click.exceptions.Exit(1)


@click.command(epilog="Example: phonokit verify rest.wav --device sim:cortex-m4")
@options.files
@options.profile
@options.method(options.VERIFIABLE)
@options.input_and_model
@click.option("--device", required=True, help=options.DEVICES)
@click.option(
    "--cases",
    type=click.Path(file_okay=False),
    default="phonokit-cases",
    show_default=True,
    metavar="DIR",
    help="Where a mismatch is saved. Give the saved file to verify to replay it.",
)
@click.option("--junit", type=click.Path(dir_okay=False, path_type=Path), metavar="OUT.xml", help="Write JUnit XML.")
@options.as_json
def verify(files: tuple[str, ...], device: str, junit: Path | None, as_json: bool, **arguments: Any) -> None:
    """Replay files through a device, and compare bit for bit."""
    from phonokit.reports.junit import check_junit, write_junit

    options.check_method(arguments)
    if junit:
        with options.usage():
            check_junit(junit)
    seen: list[Any] = []

    def work(file: str) -> bool:
        seen.append(result := phonokit.verify(file, opened, **arguments))
        terminal.warn(result.warnings)
        terminal.show(result, as_json, terminal.print_verification)
        return result.identical

    try:
        with phonokit.open_device(device) as opened:
            _each_file(files, work, seen)
    except phonokit.PhonokitError as error:
        seen.append(phonokit.Failure(device, str(error)))
        raise
    finally:
        if junit:
            write_junit(seen, device, junit)


@click.command(epilog="Example: phonokit denoise ward.wav clean.wav --channels heart,noise --report ward.html")
@click.argument("source", metavar="IN")
@click.argument("out", metavar="OUT")
@options.method(options.DENOISERS)
@options.settings
@options.channels
@options.rate
@options.floating
@click.option("--report", type=click.Path(dir_okay=False), help="An HTML page of the sound before and after.")
@options.as_json
def denoise(source: str, out: str, as_json: bool, **arguments: Any) -> None:
    """Cancel noise with each stethoscope's noise microphone."""
    options.check_method(arguments)
    result = phonokit.denoise(source, out, **arguments)
    terminal.print_warnings(result, set())
    terminal.show(result, as_json, terminal.print_denoised)


@click.command(epilog="Example: phonokit classify chest.wav --model sounds")
@options.files
@click.option("--model", required=True, help=f"{', '.join(options.CLASSIFIERS)}, or a .tflite file from train.")
@click.option("--threshold", type=float, help="Screening says abnormal from this score up.  [default: 0.5]")
@options.channels
@options.rate
@options.floating
@options.as_json
def classify(files: tuple[str, ...], as_json: bool, **arguments: Any) -> None:
    """Score heart sounds by class. For research; no diagnosis."""
    from phonokit.analysis.classification import find_classifier

    with options.usage():
        find_classifier(arguments["model"], arguments["threshold"])
    printed: set[str] = set()

    def work(file: str) -> bool:
        result = phonokit.classify(file, **arguments)
        terminal.print_warnings(result, printed)
        terminal.show(result, as_json, terminal.print_classification)
        return True

    _each_file(files, work)
