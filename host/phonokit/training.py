"""Train a model. The work is in `phonokit_models`, which needs the `train` extra."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from phonokit_core.errors import PhonokitError

DEFAULT_STEPS = 120_000


def train_track(
    data: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    seed: int = 0,
    steps: int = DEFAULT_STEPS,
    exclude: Iterable[str] = (),
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Train `track`'s model on the open sets below `data`, write it to the folder `out`, and return its report.

    The people of the records named in `exclude` are left out. The same call resumes an interrupted run.
    """
    if steps < 1 or seed < 0:
        raise PhonokitError("Steps must be 1 or more, and the seed 0 or more.")
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    try:
        from phonokit_models.training import track
    except ModuleNotFoundError as error:
        raise PhonokitError(
            f"Training needs {error.name}, from the 'train' extra. In phonokit's folder, run: pip install '.[train]'"
        ) from error
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        return track.train(Path(data), Path(out), seed, steps, list(exclude), progress)
    except OSError as error:
        raise PhonokitError(f"{error.filename}: {error.strerror}. Check the data and output folders.") from error
