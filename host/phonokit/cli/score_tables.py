"""The tables that training a classifier prints."""

from typing import Any

import click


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
