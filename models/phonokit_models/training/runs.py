"""What every training run needs: a way to draw records, checkpoints, and its files."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from phonokit_models import float_model
from phonokit_models.cases import Case
from phonokit_models.datasets import Record
from phonokit_models.paired import Pair
from phonokit_reference.filters import Floats
from phonokit_reference.network.flatbuffer import parse_model

Progress = Callable[[str], None]

_CHECKPOINT_VERSION = 1
# The two sets timed against an ECG have the surest labels, and keep the low frequencies that a wearable hears.
_SOURCE_WEIGHTS = {
    "physionet2016/training-a": 25,
    "senssmarttech": 28,
    "circor": 4,
    "physionet2016/training-e": 2,
    "physionet2016/training-f": 2,
}


def draw_chances(records: Sequence[Record | Pair]) -> Floats:
    """Each record's chance of being drawn: by its set's weight, and less for people with many records."""
    per_person = Counter((record.source, record.person) for record in records)
    weights = np.array([per_person[record.source, record.person] ** -0.5 for record in records])
    sources = np.array([record.source for record in records])
    for source in set(sources):
        weights[sources == source] *= _SOURCE_WEIGHTS.get(source, 1.0) / weights[sources == source].sum()
    return weights / weights.sum()


def count_by_source(records: Sequence[Record | Pair | Case]) -> dict[str, dict[str, int]]:
    counts = Counter(record.source for record in records)
    people = Counter(source for source, _ in {(record.source, record.person) for record in records})
    return {source: {"records": count, "people": people[source]} for source, count in counts.items()}


def count_parameters(content: bytes) -> int:
    """The weights and biases of a model's convolutions."""
    model = parse_model(content)
    convolutions = [operator for operator in model.operators if operator.name == "CONV_2D"]
    return sum(prod(model.tensors[index].shape) for operator in convolutions for index in operator.inputs[1:])


def checkpoint_path(out: Path, run: list[Any], suffix: str) -> Path:
    """Named by a hash of `run`, which must hold all that defines it, so that no other run resumes from it."""
    name = hashlib.sha256(json.dumps([_CHECKPOINT_VERSION, *run]).encode()).hexdigest()[:12]
    return out / f"checkpoint-{name}{suffix}"


class Checkpoint:
    """Keeps NumPy's arrays or TensorFlow's variables."""

    def __init__(self, out: Path, run: list[Any], variables: list[Any]) -> None:
        self._path, self._variables = checkpoint_path(out, run, ".npz"), variables

    def restore(self) -> bool:
        if self._path.exists():
            with np.load(self._path) as stored:
                for variable, name in zip(self._variables, stored.files, strict=True):
                    if isinstance(variable, np.ndarray):
                        variable[...] = stored[name]
                    else:
                        variable.assign(stored[name])
        return self._path.exists()

    def save(self) -> None:
        partial = self._path.with_name("partial.npz")
        np.savez(partial, *map(np.asarray, self._variables))
        partial.replace(self._path)


def write_model(path: Path, quantised: bytes, unquantised: bytes, facts: dict[str, Any]) -> dict[str, Any]:
    """Write the model, its unquantised version and its report, and return the report."""
    report = {"version": 1, "sha256": hashlib.sha256(quantised).hexdigest(), **facts}
    path.write_bytes(quantised)
    float_model(path).write_bytes(unquantised)
    path.with_suffix(".json").write_text(json.dumps(report, indent=2) + "\n")
    return report
