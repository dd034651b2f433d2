"""Train a model. The work is in `phonokit_models`, which needs the `train` extra."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phonokit_core.errors import PhonokitError

Folder = str | os.PathLike[str]

TRACK_STEPS = 120_000
UNET_STEPS = 4000
UNET_WIDTH = 16
SCREENING_EPOCHS = 30
FOLDS = 5
WIDEST_UNET = 32  # Wider, its floating-point copy would pass the limit on a model's size.


def train_track(
    data: Folder,
    out: Folder,
    *,
    seed: int = 0,
    steps: int = TRACK_STEPS,
    exclude: Iterable[str] = (),
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Train `track`'s model on the open sets below `data`, write it to the folder `out`, and return its report.

    The people of the records named in `exclude` are left out. The same call resumes an interrupted run.
    """
    with _training(out, seed, steps):
        from phonokit_models.training import track

        return track.train(Path(data), Path(out), seed, steps, list(exclude), progress)


def train_unet(
    data: Folder | None,
    out: Folder,
    *,
    recordings: Folder | None = None,
    channels: str | Sequence[str] | None = None,
    seed: int = 0,
    steps: int = UNET_STEPS,
    width: int = UNET_WIDTH,
    exclude: Iterable[str] = (),
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Train `unet`'s model, as `train_track` does `track`'s.

    With `recordings`, a folder of ear sound with an ECG whose roles `channels` names, it learns from those, and the
    report scores each person by a model that never heard them. `data` is then only for pre-training, and may be None.
    """
    if data is None and recordings is None:
        raise PhonokitError("There is nothing to train on. Give the open sets as data, or your own recordings.")
    if not 1 <= width <= WIDEST_UNET:
        raise PhonokitError(f"The U-Net cannot be {width} maps wide. Choose from 1 to {WIDEST_UNET}.")
    with _training(out, seed, steps):
        from phonokit.training.ear_recordings import read_pairs
        from phonokit_models.datasets import load_records
        from phonokit_models.training import unet, unet_own

        run = unet.Run(Path(out), seed, steps, width, progress)
        if recordings is None:
            return unet.train_on_open_sets(run, Path(data or ""), list(exclude))
        pairs = read_pairs(Path(recordings), channels)
        return unet_own.train_on_recordings(run, pairs, [] if data is None else load_records(Path(data), exclude))


def train_screening(
    data: Folder,
    out: Folder,
    *,
    seed: int = 0,
    epochs: int = SCREENING_EPOCHS,
    folds: int = FOLDS,
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Train the three screening models on training-a, and return each one's report by its name.

    Each is first cross-validated by recording and by family, unless `folds` is 0.
    """
    with _training(out, seed, epochs, folds):
        from phonokit_models.training import screening

        return screening.train(Path(data), Path(out), seed, epochs, folds, progress)


def train_sounds(
    data: Folder,
    out: Folder,
    *,
    seed: int = 0,
    folds: int = FOLDS,
    compare: bool = False,
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Train and cross-validate the `sounds` model; or, with `compare`, score the paper's classifiers instead."""
    with _training(out, seed, 1, folds):
        if compare:
            from phonokit_models.training import sounds_comparison

            return sounds_comparison.compare(Path(data), Path(out), seed, progress)
        from phonokit_models.training import sounds

        return sounds.train(Path(data), Path(out), seed, folds, progress)


@contextmanager
def _training(out: Folder, seed: int, steps: int, folds: int = 0) -> Iterator[None]:
    if steps < 1 or not 0 <= seed < 2**32:
        raise PhonokitError("Steps and epochs must be 1 or more, and the seed from 0 to below 2^32.")
    if folds < 0 or folds == 1:
        raise PhonokitError(f"There cannot be {folds} fold(s). Give 2 or more, or 0 to leave cross-validation out.")
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        yield
    except ModuleNotFoundError as error:
        raise PhonokitError(
            f"Training needs {error.name}, from the 'train' extra. In phonokit's folder, run: pip install '.[train]'"
        ) from error
    except OSError as error:
        raise PhonokitError(f"{error.filename}: {error.strerror}. Check the data and output folders.") from error
