"""`--csv` for `analyze` and `evaluate`: one row for each thing observed, and one column for each figure."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from math import isnan
from pathlib import Path

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.results import Beat, Gap, Summary, Window
from phonokit.files import make_folder, write_json
from phonokit.recordings.finding import STUDY_MARKER
from phonokit.reports.outputs import Results, check_tables, split
from phonokit.studies.evaluation import Evaluation, Score
from phonokit.studies.scores import Agreement
from phonokit.studies.workers import Failure
from phonokit.tables import write_csv

FORMAT = 1
_RATES = ("average", "instantaneous", "whole")
_ABOUT = ("file", "method", "profile", "duration_s", "missing_share", "version", "plan_sha256", "model_sha256")

Table = tuple[str, Sequence[str], Iterable[Sequence[object]]]


def write_tables(results: Results, folder: str | os.PathLike[str]) -> None:
    """CSV files in a folder, of what `analyze`, `analyze_all` or `evaluate` gave."""
    check_tables(folder := Path(folder))
    analyses, failures = split(results)
    make_folder(folder)
    write_json(folder / STUDY_MARKER, {"format": FORMAT})
    tables = [*_of_analyses(analyses), *(_of_evaluation(results) if isinstance(results, Evaluation) else ())]
    for name, heading, rows in [*tables, ("failures", _names(Failure), map(astuple, failures))]:
        write_csv(folder / f"{name}.csv", heading, rows)


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _of_analyses(results: Sequence[Analysis]) -> Iterator[Table]:
    rows = ((*(getattr(one, name) for name in _ABOUT), *astuple(one.summary)) for one in results)
    yield "recordings", [*_ABOUT, *_names(Summary)], rows
    for name, kind in (("heart_rate", Window), ("beats", Beat), ("gaps", Gap)):
        yield name, ["file", "method", *_names(kind)], _parts(results, name)


def _parts(results: Sequence[Analysis], name: str) -> Iterator[Sequence[object]]:
    for result in results:
        for part in getattr(result, name):
            cells = (" / ".join(value) if isinstance(value, tuple) else value for value in vars(part).values())
            yield result.file, result.method, *cells


def _of_evaluation(evaluation: Evaluation) -> Iterator[Table]:
    simple = [name for name in _names(Score) if name not in _RATES]
    rows = (
        [
            *(getattr(score, name) for name in simple),
            *(cell for rate in _RATES for cell in astuple(getattr(score, rate))),
        ]
        for score in evaluation.scores
    )
    yield "scores", [*simple, *(f"{rate}_{name}" for rate in _RATES for name in _names(Agreement))], rows
    for name in ("windows", "intervals"):
        yield name, ("file", "subject", "group", "method", "time_s", "reference_bpm", "bpm"), _pairs(evaluation, name)


def _pairs(evaluation: Evaluation, name: str) -> Iterator[Sequence[object]]:
    for one in evaluation._scored:
        for row in getattr(one.pairs, name).tolist():
            cells = (None if isnan(value) else round(value, 3) for value in row)
            yield one.score.name, one.score.subject, one.score.group, one.score.method, *cells
