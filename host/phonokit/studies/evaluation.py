"""Score methods against a reference."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import isfinite
from pathlib import Path
from typing import Any, Literal

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.pipelines import METHODS, ModelPath, SettingValues
from phonokit.analysis.results import rhythm_of
from phonokit.analysis.rhythms import Rhythm
from phonokit.recordings.roles import Roles
from phonokit.studies.alignment import Clock, estimate_clock
from phonokit.studies.cohorts import PathLike, Paths, Progress, analyze_arguments, recordings_in, run_tasks
from phonokit.studies.groups import Groups
from phonokit.studies.reference_tables import ECG, R_PEAKS, RR, Reference
from phonokit.studies.references import Finder, ecg_reference
from phonokit.studies.scores import Agreement, Pairs, figures, pair_up
from phonokit.studies.workers import Failure, Outcome, Task
from phonokit.tables import Result
from phonokit_core.errors import PhonokitError

R_TO_S1_S = 0.07
SCOPES = ("recording", "subject", "group", "all")

Offset = float | Literal["auto"] | None


@dataclass(frozen=True)
class Score(Result):
    """One method on one recording, subject or group, or on all. The last six are a recording's alone."""

    scope: str
    name: str
    method: str
    recordings: int
    windows: int
    answered: float | None
    missing_share: float | None
    within: float | None
    beat_f1: float | None
    average: Agreement
    instantaneous: Agreement
    whole: Agreement
    subject: str | None = None
    group: str | None = None
    reference: str | None = None
    reference_kind: str | None = None
    offset_s: float | None = None
    drift_ppm: float | None = None


@dataclass(frozen=True)
class Scored:
    """A recording's score, with the analysis and the pairs that it was computed from."""

    score: Score
    analysis: Analysis
    pairs: Pairs


@dataclass(frozen=True)
class Evaluation:
    """`scores` has each method on each recording, then on each subject, each group, and all."""

    scores: tuple[Score, ...]
    failures: tuple[Failure, ...]
    warnings: tuple[str, ...]
    _scored: tuple[Scored, ...] = field(repr=False, compare=False)

    @property
    def overall(self) -> dict[str, Score]:
        """Each method's score on all recordings together."""
        return {score.method: score for score in self.scores if score.scope == "all"}


def evaluate(
    paths: Paths,
    reference: PathLike | None = None,
    *,
    offset: Offset = None,
    reference_rate: float | None = None,
    groups: PathLike | None = None,
    rate: float | None = None,
    profile: str | None = None,
    method: str | Sequence[str] = "track",
    channels: Roles = None,
    model: ModelPath = None,
    settings: SettingValues = None,
    floating: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    cache: PathLike | None = None,
    on_progress: Progress = None,
) -> Evaluation:
    """Score one method, or several, on recordings and folders of them.

    `reference` is a file or a folder; without it, each recording's is beside it, or is its ECG channel. `offset` is
    the time in the recording at which the reference's clock reads 0, or `auto` to estimate it. `reference_rate` is the
    reference's sample rate in Hz, if it needs one. `groups` is a table of record, subject and group. The other
    arguments are those of `analyze_all`.
    """
    methods = list(dict.fromkeys([method] if isinstance(method, str) else method))
    if not methods or not set(methods) <= METHODS.keys():
        raise PhonokitError(f"The methods cannot be {methods}. Choose from {', '.join(METHODS)}.")
    if offset not in (None, "auto") and not (isinstance(offset, int | float) and isfinite(offset)):
        raise PhonokitError(f"The offset cannot be {offset!r}. Give a number of seconds, or auto.")
    shared = {"rate": rate, "profile": profile, "channels": channels, "floating": floating}
    arguments = [analyze_arguments(name, model, settings, **shared) for name in methods]
    # Every method is judged by one clock, which `track` sets.
    for_clock = [] if "track" in methods else [analyze_arguments("track", None, None, **shared)]
    finder = Finder(None if reference is None else Path(reference), reference_rate, channels, rate)
    table = Groups(None if groups is None else Path(groups))
    files, failures = recordings_in(paths)
    cases = []
    for file in finder.without_references(files):
        try:
            where, found = finder.find(file)
            case = _Case(file, *table.of(file), where, found, offset)
        except PhonokitError as error:
            failures.append(Failure(file, str(error)))
            continue
        case.tasks = [Task(file, one) for one in (arguments + for_clock if case.estimates else arguments)]
        if isinstance(found, Task):
            case.tasks.append(found)
        cases.append(case)

    results = run_tasks([task for case in cases for task in case.tasks], jobs, scheduler, cache, on_progress)
    scored: list[Scored] = []
    warnings: list[str] = []
    for case in cases:
        try:
            scored += case.score(list(islice(results, len(case.tasks))), len(methods), warnings)
        except PhonokitError as error:
            failures.append(Failure(case.file, str(error)))
    next(results, None)
    scores = (*(one.score for one in scored), *_pooled(scored))
    return Evaluation(scores, tuple(failures), tuple(dict.fromkeys(warnings)), tuple(scored))


@dataclass
class _Case:
    file: str
    subject: str
    group: str
    where: str
    reference: Reference | Task
    offset: Offset
    tasks: list[Task] = field(default_factory=list)

    @property
    def estimates(self) -> bool:
        has_clock = isinstance(self.reference, Task) or self.reference.has_clock
        return self.offset == "auto" or (self.offset is None and not has_clock)

    def score(self, found: list[Outcome], methods: int, warnings: list[str]) -> list[Scored]:
        """If one method fails, none is scored, so that all are compared on the same recordings."""
        if failure := next((one for one in found if isinstance(one, Failure)), None):
            raise PhonokitError(failure.error)
        results = [one for one in found if isinstance(one, Analysis)]
        reference = ecg_reference(results.pop()) if isinstance(self.reference, Task) else self.reference
        if any(result.method == "ecg" for result in results):
            raise PhonokitError(
                f"{self.file} has an ECG, and no heart sound to score. Name its channels, or leave it out."
            )
        warnings += [*(warning for result in results for warning in result.warnings), *reference.warnings]
        delay_s = R_TO_S1_S if reference.kind in (ECG, R_PEAKS, RR) else 0
        clock = self._clock(results, reference.rhythm, delay_s, warnings)
        rhythm = reference.rhythm.moved(clock.offset_s + delay_s, clock.drift)
        about = {
            "subject": self.subject,
            "group": self.group,
            "reference": self.where,
            "reference_kind": reference.kind,
        }
        timing = {"offset_s": round(clock.offset_s, 3), "drift_ppm": round(1e6 * clock.drift, 1)}
        scored = []
        for result in results[:methods]:
            pairs = pair_up(result, rhythm)
            score = _score("recording", self.file, result.method, [pairs], **about, **timing)
            scored.append(Scored(score, result, pairs))
        self._check(scored, rhythm, warnings)
        return scored

    def _clock(self, results: list[Analysis], reference: Rhythm, delay_s: float, warnings: list[str]) -> Clock:
        if not self.estimates:
            return Clock(float(self.offset or 0))
        for_clock = next((result for result in results if result.method == "track"), results[0])
        clock = estimate_clock(rhythm_of(for_clock), Rhythm(for_clock.time_s, 60 / for_clock.bpm, False), reference)
        if clock is None:
            warnings.append(
                f"No offset between {self.file} and {self.where} stands out, so they were taken to start together. "
                "Give it with --offset S."
            )
        return Clock(0) if clock is None else Clock(clock.offset_s - delay_s, clock.drift)

    def _check(self, scored: list[Scored], rhythm: Rhythm, warnings: list[str]) -> None:
        score, duration_s = scored[0].score, scored[0].analysis.duration_s
        if ((rhythm.times_s >= 0) & (rhythm.times_s <= duration_s) & (rhythm.intervals_s > 0)).sum() < 1:
            raise PhonokitError(
                f"{self.where} has no heart rate within the {duration_s:.0f} s of {self.file}. "
                "Check that it is the right reference, and its --offset."
            )
        rates_fit = score.method == "track" and (score.within or 0) > 0.8
        if rates_fit and not self.estimates and score.beat_f1 is not None and score.beat_f1 < 0.3:
            warnings.append(f"The rates of {self.file} fit {self.where}, and its beats do not. Try --offset auto.")


def _score(scope: str, name: str, method: str, pairs: Sequence[Pairs], **about: Any) -> Score:
    return Score(scope, name, method, **figures(pairs, method not in METHODS or METHODS[method].has_beats), **about)


def _pooled(scored: Sequence[Scored]) -> Iterator[Score]:
    for scope in SCOPES[1:]:
        pools = defaultdict(list)
        for one in scored:
            pools["all" if scope == "all" else getattr(one.score, scope), one.score.method].append(one.pairs)
        yield from (_score(scope, name, method, pairs) for (name, method), pairs in pools.items())
