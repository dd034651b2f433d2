"""Analyse many recordings."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.pipelines import ANALYSES, ModelPath, SettingValues, find_pipeline
from phonokit.files import make_folder
from phonokit.recordings.finding import find_recordings
from phonokit.recordings.roles import Roles
from phonokit.studies import cache as cached, workers
from phonokit.studies.workers import Failure, Outcome, Task
from phonokit_core.errors import PhonokitError
from phonokit_reference.profiles import find_profile

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]
Progress = Callable[[int, int], None] | None


def analyze_all(
    paths: Paths,
    *,
    rate: float | None = None,
    profile: str | None = None,
    method: str = "track",
    channels: Roles = None,
    model: ModelPath = None,
    settings: SettingValues = None,
    floating: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    cache: PathLike | None = None,
    on_progress: Progress = None,
) -> Iterator[Analysis | Failure]:
    """`analyze` each file, and each recording in each folder. Results come in that order; a bad one is a `Failure`.

    `jobs` is a number of processes, and `scheduler` the address of a Dask cluster. Results are kept in the folder
    `cache`, and a later call takes them from there. `on_progress` gets how many are done, and of how many.
    """
    others = {"rate": rate, "profile": profile, "channels": channels, "floating": floating}
    arguments = analyze_arguments(method, model, settings, **others)
    files, failures = recordings_in(paths)
    yield from failures
    yield from run_tasks([Task(file, arguments) for file in files], jobs, scheduler, cache, on_progress)


def analyze_arguments(method: str, model: ModelPath, settings: SettingValues, **others: Any) -> dict[str, Any]:
    """Arguments for `analyze`, in a form that a worker can take. What would fail for every file fails here, once."""
    find_pipeline(method, find_profile(others["profile"] or "chest"), model, settings, ANALYSES)
    return others | {"method": method, "model": model and os.fspath(model), "settings": dict(settings or {})}


def recordings_in(paths: Paths) -> tuple[list[str], list[Failure]]:
    files, failures = [], []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        try:
            files += find_recordings([path])
        except PhonokitError as error:
            failures.append(Failure(os.fspath(path), str(error)))
    return files, failures


def run_tasks(
    tasks: Sequence[Task], jobs: int, scheduler: str | None, cache: PathLike | None, on_progress: Progress
) -> Iterator[Outcome]:
    """Outcomes come in the tasks' order. Each goes into the cache as soon as it is finished."""
    if jobs < 1:
        raise PhonokitError(f"There cannot be {jobs} jobs. Give 1 or more.")
    if cache is not None:
        make_folder(Path(cache))
    paths = [None if cache is None else cached.path_for(Path(cache), task) for task in tasks]
    kept = {number: path for number, path in enumerate(paths) if path and path.exists()}
    running = workers.run({n: task for n, task in enumerate(tasks) if n not in kept}, jobs, scheduler)
    ready: dict[int, Outcome] = {}
    done, report = len(kept), on_progress or (lambda done, total: None)

    def finish(number: int, outcome: Outcome) -> None:
        ready[number] = outcome
        if isinstance(outcome, Analysis) and (path := paths[number]):
            cached.store(path, outcome)

    report(done, len(tasks))
    for number, task in enumerate(tasks):
        if number in kept and (result := cached.load(kept[number], task.file)):
            ready[number] = result
        elif number in kept:
            finish(number, workers.attempt(task))
        while number not in ready:
            finish(*next(running))
            report(done := done + 1, len(tasks))
        yield ready.pop(number)
    next(running, None)  # Lets the workers go.
