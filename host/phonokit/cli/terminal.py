"""What the commands print. Results go to standard output, all else to standard error. Names are never markup."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rich.progress import Progress

    from phonokit import Analysis, Classification, Denoised, Verification, Window

_LONGEST_TABLE = 40
_GAPS_NAMED = 3


def note(message: str) -> None:
    click.echo(plain(message), err=True)


def complain(message: str) -> None:
    note(f"Error: {message}")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {warning}")


class Bar:
    """Call it with what is done, and the total."""

    def __init__(self, display: Progress | None) -> None:
        self._display = display

    def __call__(self, done: int, total: int) -> None:
        if self._display:
            self._display.update(self._display.task_ids[0], completed=done, total=total)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """For printing, which the bar would draw over."""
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


def print_warnings(result: Analysis | Classification | Denoised, said: set[str]) -> None:
    """One that is in `said` is not repeated."""
    for warning in result.warnings:
        if warning not in said:
            note(f"Warning: {warning}")
        said.add(warning)
    if result.gaps:
        places = ", ".join(f"{gap.start_s:.3f}-{gap.end_s:.3f} s" for gap in result.gaps[:_GAPS_NAMED])
        more = f" and {len(result.gaps) - _GAPS_NAMED} more places" if len(result.gaps) > _GAPS_NAMED else ""
        note(f"Warning: {result.file} has missing samples at {places}{more}. They count as gaps.")


def print_analysis(result: Analysis, with_windows: bool) -> None:
    summary, windows = result.summary, result.heart_rate
    reasons = Counter(window.reason for window in windows if window.reason)
    if reasons.total() == len(windows):
        verdict = styled(f"no reading ({reasons.most_common(1)[0][0]})", "yellow")
    else:
        verdict = (
            "too few trusted beats for a mean" if summary.bpm is None else styled(f"{summary.bpm:.1f} bpm", "green")
        )
        verdict += f", {len(result.beats)} beats" * bool(result.beats)
        if summary.rmssd_ms is not None and summary.sdnn_ms is not None:
            verdict += f", RMSSD {summary.rmssd_ms:.0f} ms, SDNN {summary.sdnn_ms:.0f} ms"
        verdict += f", a rate in {len(windows) - reasons.total()} of {len(windows)} windows"
        verdict += f", {result.missing_share:.0%} missing" * (result.missing_share >= 0.005)
    click.echo(f"{plain(str(result.file))}: {result.duration_s:.1f} s, {verdict}")
    if ecg := result.ecg:
        line = f"  ECG: {len(ecg.r_peaks_s)} R peaks" + ("" if ecg.bpm is None else f", {ecg.bpm:.1f} bpm")
        click.echo(line + ("" if ecg.r_to_s1_ms is None else f", S1 {ecg.r_to_s1_ms:.0f} ms after R"))
    if with_windows and len(windows) <= _LONGEST_TABLE:
        _print_windows(windows)
    elif with_windows:
        note("Use --json for each window and beat.")


def print_denoised(result: Denoised) -> None:
    sound = f"{result.duration_s:.1f} s of {result.channels} channel(s) at {result.rate_hz} Hz"
    click.echo(f"{plain(str(result.out))}: {sound}, cleaned by {result.method}")


def print_classification(result: Classification) -> None:
    scores = ", ".join(f"{name} {score:.2f}" for name, score in result.scores.items())
    verdict = f"{click.style(result.label, bold=True)} ({scores})" if result.label else f"no reading ({result.reason})"
    click.echo(f"{plain(str(result.file))}: {verdict}{', with the ECG' * result.used_ecg}. {result.notice}")


def print_verification(result: Verification) -> None:
    name = f"{plain(result.file)}: " if result.file else "\n"
    if result.mismatch:
        click.echo(f"{name}{styled('DIFFERENT', 'red')} on {plain(result.device)}, first at {result.mismatch}")
        if result.case:
            click.echo(f"To replay it: phonokit verify {plain(result.case)} --device {plain(result.device)}")
        return
    line = f"{name}{styled('identical', 'green')} on {plain(result.device)}: "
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
        click.echo("{:>8}{:>10}{:>8}{:>10}{:>9}  {}".format(row["windows"], *cells, plain(name)))


def print_demo_heading(device: str, profile: str) -> None:
    click.echo(f"A simulated wearer ({profile}) rests, climbs stairs and recovers. {plain(device)} listens.\n")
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


def plain(text: str) -> str:
    """Control characters in a file's name must not reach the terminal, nor break a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
