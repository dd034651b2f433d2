"""What the commands print. Results go to standard output, all else to standard error. Names are never markup."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click

from phonokit.tables import Result

if TYPE_CHECKING:
    from rich.progress import Progress

    from phonokit import Analysis, Classification, Denoised, Verification, Window

_Result = TypeVar("_Result", bound=Result)
_LONGEST_TABLE = 40
_GAPS_NAMED = 3


def echo(line: str) -> None:
    """A result that holds a name from a file or a device."""
    click.echo(escaped(line))


def note(message: str) -> None:
    click.echo(escaped(message), err=True)


def print_error(message: str) -> None:
    note(f"Error: {message}")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {warning}")


class Bar:
    """A progress bar. Call it with how much is done, and the total."""

    def __init__(self, display: Progress | None) -> None:
        self._display = display

    def __call__(self, done: int, total: int) -> None:
        if self._display:
            self._display.update(self._display.task_ids[0], completed=done, total=total)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Hide the bar while something is printed, since it would draw over that."""
        if self._display:
            self._display.stop()
        yield
        if self._display:
            self._display.start()


@contextmanager
def progress(title: str, in_bytes: bool = False, shown: bool = True) -> Iterator[Bar]:
    """A bar on standard error, if that is a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield Bar(None)
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = title, BarColumn(), DownloadColumn() if in_bytes else MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        display.add_task(title, total=None)
        yield Bar(display)


def print_json(value: dict[str, Any]) -> None:
    click.echo(json.dumps(value))


def show(result: _Result, as_json: bool, for_people: Callable[[_Result], None]) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        for_people(result)


def print_warnings(result: Analysis | Classification | Denoised, printed: set[str]) -> None:
    """A warning that is already in `printed` is not repeated."""
    warn(warning for warning in dict.fromkeys(result.warnings) if warning not in printed)
    printed.update(result.warnings)
    if result.gaps:
        places = ", ".join(f"{gap.start_s:.3f}-{gap.end_s:.3f} s" for gap in result.gaps[:_GAPS_NAMED])
        more = f" and {len(result.gaps) - _GAPS_NAMED} more places" if len(result.gaps) > _GAPS_NAMED else ""
        note(f"Warning: {result.file} has missing samples at {places}{more}. They count as gaps.")


def print_analysis(result: Analysis, with_windows: bool) -> None:
    windows = result.heart_rate
    click.echo(f"{escaped(str(result.file))}: {result.duration_s:.1f} s, {', '.join(_summary_parts(result))}")
    if ecg := result.ecg:
        line = f"  ECG: {len(ecg.r_peaks_s)} R peaks" + ("" if ecg.bpm is None else f", {ecg.bpm:.1f} bpm")
        click.echo(line + ("" if ecg.r_to_s1_ms is None else f", S1 {ecg.r_to_s1_ms:.0f} ms after R"))
    if with_windows and len(windows) <= _LONGEST_TABLE:
        _print_windows(windows)
    elif with_windows:
        note("Use --json for each window and beat.")


def _summary_parts(result: Analysis) -> Iterator[str]:
    summary, count = result.summary, len(result.heart_rate)
    reasons = Counter(window.reason for window in result.heart_rate if window.reason)
    if reasons.total() == count:
        yield styled(f"no reading ({reasons.most_common(1)[0][0]})", "yellow")
        return
    yield "too few trusted beats for a mean" if summary.bpm is None else styled(f"{summary.bpm:.1f} bpm", "green")
    if result.beats:
        yield f"{len(result.beats)} beats"
    if summary.rmssd_ms is not None and summary.sdnn_ms is not None:
        yield f"RMSSD {summary.rmssd_ms:.0f} ms, SDNN {summary.sdnn_ms:.0f} ms"
    elif summary.variability_reason == "timing noise":
        yield "too noisy for variability"
    if summary.irregular_rhythm:
        yield "irregular rhythm"
    elif summary.premature_beats:
        yield f"{summary.premature_beats} premature"
    yield f"a rate in {count - reasons.total()} of {count} windows"
    if result.missing_share >= 0.005:
        yield f"{result.missing_share:.0%} missing"


def print_denoised(result: Denoised) -> None:
    sound = f"{result.duration_s:.1f} s of {result.channels} channel(s) at {result.rate_hz} Hz"
    click.echo(f"{escaped(str(result.out))}: {sound}, cleaned by {result.method}")


def print_classification(result: Classification) -> None:
    scores = ", ".join(f"{name} {score:.2f}" for name, score in result.scores.items())
    verdict = f"{click.style(result.label, bold=True)} ({scores})" if result.label else f"no reading ({result.reason})"
    click.echo(f"{escaped(str(result.file))}: {verdict}{', with the ECG' if result.used_ecg else ''}. {result.notice}")


def print_verification(result: Verification) -> None:
    name = f"{escaped(result.file)}: " if result.file else "\n"
    if result.mismatch:
        click.echo(f"{name}{styled('DIFFERENT', 'red')} on {escaped(result.device)}, first at {result.mismatch}")
        if result.case:
            click.echo(f"To replay it: phonokit verify {escaped(result.case)} --device {escaped(result.device)}")
        return
    line = f"{name}{styled('identical', 'green')} on {escaped(result.device)}: "
    line += f"{result.events} events and {result.values:,} values of every stage match the reference"
    if result.instructions_per_s is not None:
        cycles = f" and {result.cycles_per_s / 1e6:.1f} million cycles" if result.cycles_per_s else ""
        line += f" ({result.instructions_per_s / 1e6:.1f} million instructions{cycles} per second of sound"
        line += f", {result.heap_bytes:,} bytes of heap)"
    click.echo(line)


def print_subject_scores(scores: dict[str, Any]) -> None:
    click.echo("Each subject, by a model that never heard them:")
    click.echo(f"{'windows':>8}{'answered':>10}{'within':>8}{'MAE, bpm':>10}{'MAPE, %':>9}  subject")
    for name, row in [*scores["subjects"].items(), ("(all)", scores["all"])]:
        figures = [row[key] for key in ("answered", "within", "mae_bpm", "mape_percent")]
        cells = ("-" if value is None else f"{value:.2f}" for value in figures)
        click.echo("{:>8}{:>10}{:>8}{:>10}{:>9}  {}".format(row["windows"], *cells, escaped(name)))


def print_demo_heading(device: str, profile: str) -> None:
    click.echo(f"A simulated wearer ({profile}) rests, climbs stairs and recovers. {escaped(device)} listens.\n")
    click.echo(f"{'window':>12}  {'true bpm':>8}  {'device':>8}  confidence")


def print_demo_row(window: Window, true_bpm: float | None) -> None:
    truth = "-" if true_bpm is None else f"{true_bpm:.1f}"
    click.echo(f"{_span(window):>12}  {truth:>8}  {_reading(window):>8}  {_confidence(window):>10}")


def _print_windows(windows: tuple[Window, ...]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None)
    for heading in ("window", "bpm", "confidence"):
        table.add_column(heading, justify="right")
    table.add_column("contact")
    for window in windows:
        table.add_row(_span(window), _reading(window), _confidence(window), ", ".join(window.contact))
    Console(highlight=False).print(table)


def _span(window: Window) -> str:
    return f"{window.start_s:g}-{window.end_s:g} s"


def _reading(window: Window) -> str:
    return str(window.reason) if window.bpm is None else f"{window.bpm:.1f}"


def _confidence(window: Window) -> str:
    return "-" if window.confidence is None else f"{window.confidence:.0%}"


def styled(text: str, colour: str) -> str:
    return click.style(text, fg=colour, bold=True)


def escaped(text: str) -> str:
    """Control characters in a file's name must not reach the terminal, nor break a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
