"""The commands that train a model."""

from typing import Any

import click

import phonokit
from phonokit.cli import options, score_tables, terminal
from phonokit.training.entry_points import FOLDS, SCREENING_EPOCHS, TRACK_STEPS, UNET_STEPS, UNET_WIDTH, WIDEST_UNET

_FOLDER = click.Path(exists=True, file_okay=False)
_OUT = click.Path(file_okay=False)
_seed = click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
_folds = click.option(
    "--folds", type=click.IntRange(min=0), default=FOLDS, show_default=True, help="To cross-validate; 0 for none."
)
_exclude = click.option(
    "--exclude", multiple=True, metavar="RECORD", help="Leave out this open record's person. May be repeated."
)


@click.group(epilog="Example: phonokit train track --data datasets")
def train() -> None:
    """Train and export a model. Needs the 'train' extra."""


@train.command(epilog="Example: phonokit train track --data datasets --out my-model")
@click.option("--data", required=True, type=_FOLDER, help="Holds the open sets.")
@click.option("--out", default="track-model", show_default=True, type=_OUT, help="A folder.")
@_seed
@click.option("--steps", type=click.IntRange(min=1), default=TRACK_STEPS, show_default=True, help="Batches of 20.")
@_exclude
@options.as_json
def track(data: str, out: str, as_json: bool, **arguments: Any) -> None:
    """Train track's model. Run it again to resume."""
    _print_outcome(phonokit.train_track(data, out, progress=terminal.note, **arguments), out, "track", as_json)


@train.command(epilog="Example: phonokit train unet --recordings study --channels heart,heart,ecg --data datasets")
@click.option("--data", type=_FOLDER, help="Holds the open sets. With --recordings, they only pre-train.")
@click.option("--recordings", type=_FOLDER, help="Your own ear and ECG recordings, scored leaving one subject out.")
@options.channels
@click.option("--out", default="unet-model", show_default=True, type=_OUT, help="A folder.")
@_seed
@click.option("--steps", type=click.IntRange(min=1), default=UNET_STEPS, show_default=True, help="Batches of 64.")
@click.option(
    "--width", type=click.IntRange(1, WIDEST_UNET), default=UNET_WIDTH, show_default=True, help="Maps at full size."
)
@_exclude
@options.as_json
def unet(data: str | None, out: str, as_json: bool, **arguments: Any) -> None:
    """Train unet's model. Run it again to resume."""
    if data is None and arguments["recordings"] is None:
        raise click.UsageError("Give --data, --recordings, or both.")
    _print_outcome(phonokit.train_unet(data, out, progress=terminal.note, **arguments), out, "unet", as_json)


@train.command(epilog="Example: phonokit train screening --data datasets")
@click.option("--data", required=True, type=_FOLDER, help="Holds PhysioNet 2016's training-a.")
@click.option("--out", default="screening-model", show_default=True, type=_OUT, help="A folder.")
@_seed
@click.option("--epochs", type=click.IntRange(min=1), default=SCREENING_EPOCHS, show_default=True, help="The CNN's.")
@_folds
@options.as_json
def screening(data: str, out: str, as_json: bool, **arguments: Any) -> None:
    """Train and score the screening models. Run it again to resume."""
    reports = phonokit.train_screening(data, out, progress=terminal.note, **arguments)
    if as_json:
        terminal.print_json(reports)
    else:
        score_tables.print_screening(reports)
    terminal.note(f"Wrote the models. Use one with: classify --model {click.format_filename(out)}/screening.tflite")


@train.command(epilog="Example: phonokit train sounds --data datasets --compare")
@click.option("--data", required=True, type=_FOLDER, help="Holds PASCAL's set_a and set_b, and any open sets.")
@click.option("--out", default="sounds-model", show_default=True, type=_OUT, help="A folder.")
@_seed
@_folds
@click.option("--compare", is_flag=True, help="Instead, score the paper's seven classifiers by its protocol.")
@options.as_json
def sounds(data: str, out: str, as_json: bool, **arguments: Any) -> None:
    """Train and score the sounds model. Run it again to resume."""
    report = phonokit.train_sounds(data, out, progress=terminal.note, **arguments)
    if as_json:
        terminal.print_json(report)
    elif arguments["compare"]:
        score_tables.print_comparison(report["sets"])
    else:
        score_tables.print_sounds(report.get("scores", {}))
    if not arguments["compare"]:
        terminal.note(f"Wrote the model. Use it with: classify --model {click.format_filename(out)}/sounds.tflite")


def _print_outcome(report: dict[str, Any], out: str, method: str, as_json: bool) -> None:
    if as_json:
        terminal.print_json(report)
    elif "leave_one_subject_out" in report:
        terminal.print_subject_scores(report["leave_one_subject_out"])
    terminal.note(
        f"Wrote the model. Use it with: --method {method} --model {click.format_filename(out)}/{method}.tflite"
    )
