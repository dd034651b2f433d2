"""Where analyses run: here, in processes of this machine, or on a Dask cluster. None of them stops the others."""

import logging
import signal
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from phonokit.analysis.analyzing import Analysis, analyze
from phonokit.extras import import_extra
from phonokit_core.errors import PhonokitError

_CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    """A recording that gave no result. `error` names the cause and the remedy."""

    file: str
    error: str


class Task(NamedTuple):
    file: str
    arguments: dict[str, Any]  # Of `analyze`.


Outcome = Analysis | Failure
Finished = Iterator[tuple[int, Outcome]]


def attempt(task: Task) -> Outcome:
    try:
        return analyze(task.file, **task.arguments)
    except PhonokitError as error:
        return Failure(task.file, str(error))
    except MemoryError:
        return _died(task)
    except Exception as error:  # noqa: BLE001  A night's cohort must outlive one file.
        return Failure(task.file, f"{task.file} met a fault in phonokit: {error!r}. Please report it, with the file.")


def run(tasks: Mapping[int, Task], jobs: int, scheduler: str | None) -> Finished:
    """Each task's number and outcome, as it finishes."""
    if scheduler and tasks:
        return _on_cluster(tasks, scheduler)
    if jobs > 1 and len(tasks) > 1:
        return _in_processes(tasks, min(jobs, len(tasks)))
    return ((number, attempt(task)) for number, task in tasks.items())


def _died(task: Task) -> Failure:
    return Failure(
        task.file, f"{task.file} ended its process, perhaps for lack of memory. Check it, or use fewer jobs."
    )


def _in_processes(tasks: Mapping[int, Task], jobs: int) -> Finished:
    """A process that dies takes its pool along. What was running then is tried again, one at a time."""
    from loky import ProcessPoolExecutor

    waiting = deque(tasks)
    while waiting:
        quiet = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        pool, running = ProcessPoolExecutor(jobs, env=_ONE_THREAD, **quiet), dict[Future[Outcome], int]()
        try:
            while waiting or running:
                while waiting and len(running) < jobs:
                    future = pool.submit(attempt, tasks[waiting[0]])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except BrokenExecutor:
            pass
        finally:
            pool.shutdown(kill_workers=bool(running))
        for number in running.values():
            if jobs > 1:
                yield from _in_processes({number: tasks[number]}, 1)
            else:
                yield number, _died(tasks[number])


def _on_cluster(tasks: Mapping[int, Task], address: str) -> Finished:
    """The workers read the files themselves, by the paths that they have here."""
    distributed = import_extra("distributed", "dask", "A scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise PhonokitError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and give the address it prints."
        ) from error
    with client:
        numbers = {client.submit(attempt, _absolute(task), pure=False): number for number, task in tasks.items()}
        for future in distributed.as_completed(list(numbers), loop=client.loop):
            task = tasks[number := numbers.pop(future)]
            try:
                outcome = replace(future.result(), file=task.file)
            except Exception as error:  # noqa: BLE001  A worker died, or lacks phonokit.
                outcome = Failure(task.file, f"The cluster failed on {task.file}: {error!r:.200}. Check its workers.")
            yield number, outcome


def _absolute(task: Task) -> Task:
    model = task.arguments.get("model")
    return Task(str(Path(task.file).absolute()), task.arguments | {"model": model and str(Path(model).absolute())})
