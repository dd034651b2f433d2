"""The tables of scores that `evaluate` and `train` print."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from phonokit.cli.terminal import escaped

if TYPE_CHECKING:
    from phonokit import Evaluation


def _print_rows(*rows: list[str]) -> None:
    """The last column is a name."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *cells, name in rows:
        click.echo("  ".join([*map(str.rjust, cells, widths), escaped(name)]))


def _cells(*figures: tuple[float | None, str]) -> list[str]:
    return ["-" if value is None else format(value, form) for value, form in figures]


def print_evaluation(evaluation: Evaluation) -> None:
    """Subjects and groups are left out where they repeat other rows."""
    scores = evaluation.scores
    counts = {scope: sum(one.scope == scope for one in scores) for scope in ("recording", "subject", "group", "all")}
    shown = {"recording", *(scope for scope, count in counts.items() if counts["all"] < count < counts["recording"])}
    shown |= {"all"} if counts["all"] < counts["recording"] else set()
    rows = [["method", "windows", "missing", "within", "MAE, bpm", "beat F1", "offset, s", "recording"]]
    for one in (one for one in scores if one.scope in shown):
        figures = (one.missing_share, ".1%"), (one.within, ".1%"), (one.average.mae_bpm, ".2f"), (one.beat_f1, ".3f")
        name = {"recording": one.name, "all": "(all)"}.get(one.scope, f"({one.scope} {one.name})")
        rows.append([escaped(one.method), str(one.windows), *_cells(*figures, (one.offset_s, ".2f")), name])
    _print_rows(*rows)
    rows = [["method", "pairs", "MDE, bpm", "MAE, bpm", "MAPE, %", "within 10%", "limits, bpm", "rate"]]
    for method, score in evaluation.overall.items():
        for name, rate in (("average", score.average), ("instantaneous", score.instantaneous), ("whole", score.whole)):
            errors = (rate.mde_bpm, "+.2f"), (rate.mae_bpm, ".2f"), (rate.mape_percent, ".2f")
            limits = " to ".join(_cells((rate.lower_bpm, "+.1f"), (rate.upper_bpm, "+.1f"))) if rate.pairs > 1 else "-"
            cells = _cells(*errors, (rate.within_10_percent, ".1%"))
            if rate.pairs:
                rows.append([escaped(method), str(rate.pairs), *cells, limits, name])
    click.echo()
    _print_rows(*rows)


def print_screening(reports: dict[str, Any]) -> None:
    for split in ("by_recording", "by_family"):
        scored = {name: report[split] for name, report in reports.items() if split in report}
        if not scored:
            return
        click.echo(f"Split {split.replace('_', ' ')}, in int8:")
        click.echo(f"{'model':<21}threshold  sensitivity  specificity  accuracy  AUC (95% interval)")
        for name, figures in scored.items():
            area = "{:.2f} ({:.2f}-{:.2f})".format(figures["auc"], *figures["auc_interval"])
            for row in figures["thresholds"]:
                click.echo("{:<21}{:>9}{:>13.3f}{:>13.3f}{:>10.3f}  {}".format(name, *row.values(), area).rstrip())
                area = ""
        click.echo(f"{'always abnormal':<30}{1:>13.3f}{0:>13.3f}{figures['always_abnormal_accuracy']:>10.3f}  0.50\n")


def print_sounds(scores: dict[str, Any]) -> None:
    for name, figures in scores.items():
        recall = ", ".join(f"{label} {share:.2f}" for label, share in figures["recall"].items())
        click.echo(f"{name}: {figures['clips']} clips, weighted F1 {figures['weighted_f1']:.3f}; recall: {recall}")


def print_comparison(sets: dict[str, Any]) -> None:
    for name, found in sets.items():
        click.echo(
            "{}: {train} clips to train, {validation} to validate, {test} to test".format(name, **found["clips"])
        )
        click.echo(f"{'classifier':<26}precision  recall    F1")
        for classifier, row in found["classifiers"].items():
            click.echo(f"{classifier:<26}{row['precision']:>9.2f}{row['recall']:>8.2f}{row['f1']:>6.2f}")
        click.echo()
