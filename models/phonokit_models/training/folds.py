"""Cross-validation: the folds, and a store of their results, so that an interrupted run resumes."""

import hashlib
import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from phonokit_core.errors import PhonokitError
from phonokit_models.cases import Case
from phonokit_models.training.runs import checkpoint_path


def split(cases: Sequence[Case], by_person: bool, count: int, seed: int) -> list[list[Case]]:
    """The cases that each fold holds out, with the labels in about the same shares."""
    splitter = (StratifiedGroupKFold if by_person else StratifiedKFold)(count, shuffle=True, random_state=seed)
    people = [case.person for case in cases] if by_person else None
    try:
        with warnings.catch_warnings(action="ignore"):
            found = list(splitter.split(np.zeros(len(cases)), [case.label for case in cases], people))
    except ValueError as error:
        raise PhonokitError(
            f"{len(cases)} recordings, or their people, are too few for {count} folds. Add more, or use fewer folds."
        ) from error
    return [[cases[index] for index in held_out] for _, held_out in found]


def cached(out: Path, run: list[Any], work: Callable[[], Any]) -> Any:
    """What `work` returns, or what it returned in an earlier run with the same `run`."""
    path = checkpoint_path(out, run, ".json")
    if not path.exists():
        path.with_suffix(".partial").write_text(json.dumps(work()))
        path.with_suffix(".partial").replace(path)
    return json.loads(path.read_text())


def fingerprint(cases: Sequence[Case]) -> str:
    digest = hashlib.sha256()
    for case in cases:
        digest.update(f"{case.name} {case.label} {case.rate_hz}".encode() + case.samples.tobytes())
    return digest.hexdigest()
