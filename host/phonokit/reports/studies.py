"""`--report` for `analyze` and `evaluate`."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from matplotlib.figure import Figure

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.figure import draw
from phonokit.analysis.results import Summary
from phonokit.analysis.variability import TIMING_NOISE
from phonokit.reports import agreement_figures
from phonokit.reports.outputs import Results, check_report, split
from phonokit.reports.page import Html, element, number, picture, table, write_page
from phonokit.studies.evaluation import Evaluation, Score
from phonokit.studies.workers import Failure

MOST_PICTURED = 12  # Recordings. More would make the page slow to write and to open.
_MOST_WARNINGS = 100


def write_report(results: Results, path: str | os.PathLike[str]) -> None:
    """One self-contained HTML page, of what `analyze`, `analyze_all` or `evaluate` gave. It reads the sound again."""
    check_report(Path(path))
    analyses, failures = split(results)
    if isinstance(results, Evaluation):
        title, parts, warnings = "Evaluation", _evaluation(results), results.warnings
    else:
        title = str(analyses[0].file or "An array") if len(analyses) == 1 else f"{len(analyses)} recordings"
        parts, warnings = _analyses(analyses), tuple(dict.fromkeys(text for one in analyses for text in one.warnings))
    write_page(Path(path), title, [*parts, *_problems(failures, warnings), *_provenance(analyses)])


def _analyses(results: Sequence[Analysis]) -> Iterator[Html]:
    heading = ("Recording", "Length", "Mean, bpm", "RMSSD, ms", "SDNN, ms", "Beats", "Missing")
    rows = [
        (
            *(one.file or "An array", timedelta(seconds=round(one.duration_s)), number(one.summary.bpm, ".1f")),
            *(number(one.summary.rmssd_ms, ".0f"), number(one.summary.sdnn_ms, ".0f"), len(one.beats)),
            f"{one.missing_share:.1%}",
        )
        for one in results
    ]
    yield table(heading, rows)
    if len(results) > MOST_PICTURED:
        yield element("p", f"These are the {MOST_PICTURED} recordings in which most is missing.")
        results = sorted(results, key=lambda one: -one.missing_share)[:MOST_PICTURED]
    for result in results:
        if len(results) > 1:
            yield element("h2", result.file or "An array")
        yield from _recording(result)


def _rhythm_notes(summary: Summary) -> Iterator[str]:
    if summary.variability_reason == TIMING_NOISE:
        yield "RMSSD and SDNN are not given, since noise hides the exact times of the beats."
    if summary.irregular_rhythm:
        yield "The rhythm is irregular. Noise can make it seem so, and this is no diagnosis."
    elif summary.premature_beats:
        figures = (
            f"RMSSD is {number(summary.rmssd_normal_ms, '.0f')} ms and SDNN {number(summary.sdnn_normal_ms, '.0f')} ms"
        )
        without = "" if summary.rmssd_normal_ms is None else f" Without them, {figures}."
        yield f"{summary.premature_beats} of the beats came early.{without}"


def _recording(result: Analysis) -> Iterator[Html]:
    yield picture(draw(Figure(), result), "The rate over time, a spectrogram, the waveform, and variability")
    yield from (element("p", text) for text in _rhythm_notes(result.summary))
    if reasons := Counter(window.reason for window in result.heart_rate if window.reason):
        counts = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())
        yield element("p", f"Windows with no reading, of {len(result.heart_rate)}: {counts}.")


def _evaluation(evaluation: Evaluation) -> Iterator[Html]:
    if not evaluation.scores:
        return
    scopes = {
        scope: [one for one in evaluation.scores if one.scope == scope] for scope in ("all", "group", "recording")
    }
    yield _scores("Recordings", scopes["all"])
    yield element(
        "p", "Windows are 10 s long, every 5 s. Within: by 10% or 5 bpm, of all windows; no reading is a miss."
    )
    yield element("h2", "Agreement")
    heading = ("Method", "Rate", "Pairs", "MDE, bpm", "MAE, bpm", "MAPE, %", "Within 10%", "Limits of agreement, bpm")
    rows = [
        (
            *(score.method, kind, found.pairs, number(found.mde_bpm, "+.2f"), number(found.mae_bpm, ".2f")),
            *(number(found.mape_percent, ".2f"), number(found.within_10_percent, ".1%")),
            f"{number(found.lower_bpm, '+.1f')} to {number(found.upper_bpm, '+.1f')}",
        )
        for score in scopes["all"]
        for kind in ("average", "instantaneous", "whole")
        if (found := getattr(score, kind)).pairs
    ]
    yield table(heading, rows, 2)
    yield element("h2", "Bland-Altman plots")
    yield picture(agreement_figures.bland_altman(evaluation), "Bland-Altman plots")
    yield element("h2", "Error distribution")
    yield picture(agreement_figures.error_distribution(evaluation), "The distribution of errors")
    yield element("h2", "Subjects")
    if len({score.subject for score in scopes["recording"]}) > agreement_figures.MOST_SUBJECTS:
        yield element("p", f"The {agreement_figures.MOST_SUBJECTS} with the fewest windows within.")
    yield picture(agreement_figures.subjects(evaluation), "Each subject's error")
    yield from (element("h2", "Groups"), _scores("Group", scopes["group"]))
    yield from (element("h2", "Recordings"), _scores("Recording", scopes["recording"]))
    worst = sorted(scopes["recording"], key=lambda score: (score.within or 0, -(score.average.mae_bpm or 0)))
    names = list(dict.fromkeys(score.name for score in worst))
    if len(names) > 1:
        yield element("h2", "The recordings that agree least")
    for name in names[:MOST_PICTURED]:
        scored = [one for one in evaluation._scored if one.score.name == name]
        score = scored[0].score
        yield element("h3", name)
        yield element("p", f"Reference: {score.reference} ({score.reference_kind}), offset {score.offset_s:g} s.")
        yield picture(agreement_figures.over_time(evaluation, scored), "The rate over time, beside the reference")
        if name == names[0]:
            yield from _recording(scored[0].analysis)


def _scores(what: str, scores: Iterable[Score]) -> Html:
    heading = (what, "Method", "Windows", "Missing", "Within", "MDE, bpm", "MAE, bpm", "MAPE, %", "Beat F1")
    rows = [
        (
            *(one.recordings if one.scope == "all" else one.name, one.method, one.windows),
            *(number(one.missing_share, ".1%"), number(one.within, ".1%"), number(one.average.mde_bpm, "+.2f")),
            *(number(one.average.mae_bpm, ".2f"), number(one.average.mape_percent, ".2f"), number(one.beat_f1, ".3f")),
        )
        for one in scores
    ]
    return table(heading, rows, 2)


def _problems(failures: Sequence[Failure], warnings: Sequence[str]) -> Iterator[Html]:
    if len(warnings) > _MOST_WARNINGS:
        warnings = [*warnings[:_MOST_WARNINGS], f"And {len(warnings) - _MOST_WARNINGS} more."]
    for title, texts in (("Failed", [one.error for one in failures]), ("Warnings", warnings)):
        if texts:
            yield from (element("h2", title), element("ul", *(element("li", text) for text in texts)))


def _provenance(results: Sequence[Analysis]) -> Iterator[Html]:
    kinds = Counter(
        (
            ", ".join([one.method, one.profile, one.arithmetic, *(f"{k}={v}" for k, v in one.settings.items())]),
            *(one.version, one.plan_sha256 or "-", one.model_sha256 or "-"),
        )
        for one in results
    )
    yield element("h2", "How it was computed")
    heading = ("Method", "Version", "Plan, SHA-256", "Model, SHA-256", "Recordings")
    yield table(heading, [(*kind, count) for kind, count in kinds.items()], 4)
