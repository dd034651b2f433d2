"""Class scores for a recording."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from phonokit.analysis.interpretation import gaps_of
from phonokit.analysis.pipelines import CLASSIFIERS, run_reference
from phonokit.analysis.pipelines.classifiers import ClassifierPipeline
from phonokit.analysis.results import Gap
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike
from phonokit.tables import Result
from phonokit_core import events
from phonokit_core.errors import PhonokitError
from phonokit_reference.classifiers.model import describe
from phonokit_reference.classifiers.plans import PROFILE
from phonokit_reference.classifiers.verdict import mean_scores
from phonokit_reference.network.flatbuffer import read_model

NOTICE = "This is a research result, and no diagnosis."
THRESHOLD = 0.5


@dataclass(frozen=True)
class Segment:
    """Up to 15 s of one stethoscope. `channel` counts the heart channels from 0."""

    start_s: float
    end_s: float
    channel: int
    cycles: int
    scores: dict[str, float]
    reason: str | None


@dataclass(frozen=True)
class Classification(Result):
    """With no reading, `label` is None, `scores` is empty, and `reason` says why."""

    file: str | None
    label: str | None
    scores: dict[str, float]
    notice: str
    reason: str | None
    duration_s: float
    model: str
    used_ecg: bool
    threshold: float | None
    arithmetic: str
    cycles: int
    segments: tuple[Segment, ...]
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]


def classify(
    sound: SoundLike,
    model: str | os.PathLike[str],
    *,
    rate: float | None = None,
    channels: Roles = None,
    threshold: float | None = None,
    floating: bool = False,
) -> Classification:
    """Score a file or an array. This is a research result, and no diagnosis.

    `model` is `screening`, `screening-cnn`, `sounds`, or a `.tflite` file from `phonokit train`. Screening says
    `abnormal` from a score of `threshold` up, by default 0.5. The other arguments are `analyze`'s.
    """
    pipeline, threshold = find_classifier(model, threshold)
    recording = pipeline.open(sound, channels, rate)
    found = pipeline.run_floating(recording) if floating else run_reference(pipeline.plan_for(recording), recording)
    segments = [event for event in found if isinstance(event, events.Scores)]

    def named(some: list[events.Scores]) -> dict[str, float]:
        return dict(zip(pipeline.labels, mean_scores(some, pipeline.name), strict=False))

    scores, label = named(segments), None
    if scores and threshold is not None:
        label = "abnormal" if scores["abnormal"] >= threshold else "normal"
    elif scores:
        label = max(scores, key=scores.__getitem__)
    reasons = [None if each.scores else events.STATE_NAMES[each.reason] for each in segments]
    warnings = recording.source.warnings
    if recording.source.rate_hz < pipeline.least_rate_hz:
        warnings += (f"{pipeline.name} was scored on sound at {pipeline.least_rate_hz} Hz. A lower rate hides detail.",)
    return Classification(
        recording.source.name,
        label,
        scores,
        NOTICE,
        None if scores else Counter(reasons).most_common(1)[0][0],
        round(recording.duration_s, 6),
        pipeline.name,
        "ecg" in recording.roles,
        threshold,
        "floating" if floating else "fixed",
        sum(each.cycles for each in segments if each.scores),
        tuple(
            Segment(each.start_ms / 1000, each.end_ms / 1000, each.channel, each.cycles, named([each]), reason)
            for each, reason in zip(segments, reasons, strict=True)
        ),
        gaps_of(recording),
        warnings,
    )


def find_classifier(model: str | os.PathLike[str], threshold: float | None) -> tuple[ClassifierPipeline, float | None]:
    """The pipeline, and the threshold that it uses."""
    if isinstance(model, str) and model in CLASSIFIERS:
        pipeline = CLASSIFIERS[model](PROFILE, None, None)
    elif os.path.isfile(model):  # noqa: PTH113 (unlike Path's, this never raises)
        pipeline = CLASSIFIERS[describe(read_model(Path(model))).method](PROFILE, model, None)
    else:
        raise PhonokitError(f"There is no model '{model}'. Choose one of {', '.join(CLASSIFIERS)}, or a .tflite file.")
    if "abnormal" not in pipeline.labels:
        if threshold is not None:
            raise PhonokitError(f"{pipeline.name} takes its highest score, and has no threshold. Leave that out.")
        return pipeline, None
    if threshold is not None and not 0 <= threshold <= 1:
        raise PhonokitError(f"The threshold cannot be {threshold}. Give a number from 0 to 1.")
    return pipeline, THRESHOLD if threshold is None else threshold
