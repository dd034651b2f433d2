"""The seven classifiers of Mastrangelo and Ntalampiras, by their protocol: sections 4 and 5."""

import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
import soxr
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import f1_score, precision_recall_fscore_support
from sklearn.neighbors import NearestNeighbors
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from phonokit_core.classifiers import RATE_HZ
from phonokit_models.cases import SET_A, SET_B, Case, pascal
from phonokit_models.training import folds
from phonokit_models.training.runs import Progress
from phonokit_models.training.sounds_features import extract

SHORTEST_MS = 2000
TREES, MOST_NEIGHBOURS = 200, 300
TRIALS, EPOCHS = 4, 25  # Of each CNN's random search
_PARTS = ("train", "validation", "test")

Parts = list[np.ndarray]  # One array for each of those, with a row for each clip.


def compare(data: Path, out: Path, seed: int, progress: Progress) -> dict[str, Any]:
    clips, sets = [case for case in pascal(data) if case.duration_ms >= SHORTEST_MS], {}
    for source in (SET_A, SET_B):
        tenths = folds.split([case for case in clips if case.source == source], source == SET_B, 10, seed)
        parts = [[case for tenth in some for case in tenth] for some in (tenths[3:], tenths[2:3], tenths[:2])]
        sets[source] = {
            "clips": dict(zip(_PARTS, map(len, parts), strict=True)),
            "classifiers": _score_all(parts, out, seed, progress),
        }
    report = {"version": 1, "seed": seed, "sets": sets}
    (out / "comparison.json").write_text(json.dumps(report, indent=2) + "\n")
    return report


def _score_all(parts: list[list[Case]], out: Path, seed: int, progress: Progress) -> dict[str, Any]:
    everything = [case for part in parts for case in part]
    names, length = sorted({case.label for case in everything}), min(case.duration_ms for case in everything)
    labels = [np.array([names.index(case.label) for case in part]) for part in parts]
    features = [[extract(_trimmed(case, length)) for case in part] for part in parts]
    frames, log_mel, constant_q = (
        _standardised([np.array([getattr(clip, name) for clip in part], np.float32) for part in features])
        for name in ("frames", "log_mel", "constant_q")
    )
    classifiers: dict[str, Callable[[], np.ndarray]] = {
        "k-NN": lambda: _nearest_neighbours(frames, labels),
        "Random forest": lambda: _by_frames(RandomForestClassifier(TREES, random_state=seed), frames, labels),
        "SVM": lambda: _by_frames(SVC(kernel="rbf"), frames, labels),
        "ANN": lambda: _by_frames(MLPClassifier((64, 64, 32), max_iter=50, random_state=seed), frames, labels),
        "CNN+MFCC": lambda: _convolutional([part[..., None] for part in frames], labels, len(names), seed),
        "CNN+log-mel spectrogram": lambda: _convolutional(log_mel, labels, len(names), seed),
        "CNN+constant-Q transform": lambda: _convolutional(constant_q, labels, len(names), seed),
    }
    rows, run = {}, ["comparison", seed, TRIALS, EPOCHS, folds.fingerprint(everything)]
    for name, predict in classifiers.items():
        progress(f"{everything[0].source}: {name}")
        said = folds.cached(out, [*run, name], lambda predict=predict: predict().tolist())  # type: ignore[misc]
        figures = precision_recall_fscore_support(labels[2], said, average="weighted", zero_division=0)
        rows[name] = {key: round(float(figures[at]), 3) for at, key in enumerate(("precision", "recall", "f1"))}
    return rows


def _trimmed(case: Case, length_ms: int) -> np.ndarray:
    sound = soxr.resample(case.samples[:, 0] / 32768, case.rate_hz, RATE_HZ)
    return np.asarray(sound[: length_ms * RATE_HZ // 1000])


def _standardised(parts: Parts) -> Parts:
    """Each feature or colour, by the training clips."""
    rows = parts[0].reshape(-1, parts[0].shape[-1])
    return [(part - rows.mean(axis=0, dtype=float)) / (rows.std(axis=0, dtype=float) + 1e-9) for part in parts]


def _vote(said: np.ndarray, clips: int) -> np.ndarray:
    return np.array([np.bincount(frames).argmax() for frames in said.reshape(clips, -1)])


def _by_frames(classifier: Any, frames: Parts, labels: Parts) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # The ANN stops before it has converged.
        classifier.fit(np.vstack(list(frames[0])), np.repeat(labels[0], frames[0].shape[1]))
    return _vote(classifier.predict(np.vstack(list(frames[2]))), len(frames[2]))


def _nearest_neighbours(frames: Parts, labels: Parts) -> np.ndarray:
    """With the number of neighbours that has the best F1 on the validation clips."""
    known = np.eye(labels[0].max() + 1, dtype=np.int16)[np.repeat(labels[0], frames[0].shape[1])]
    search = NearestNeighbors(n_neighbors=MOST_NEIGHBOURS).fit(np.vstack(list(frames[0])))

    def votes_by_k(part: np.ndarray) -> Sequence[np.ndarray]:
        said = known[search.kneighbors(np.vstack(list(part)), return_distance=False)].cumsum(axis=1).argmax(axis=2)
        return [_vote(column, len(part)) for column in said.T]

    scores = [f1_score(labels[1], said, average="weighted") for said in votes_by_k(frames[1])]
    return votes_by_k(frames[2])[int(np.argmax(scores))]


def _convolutional(images: Parts, labels: Parts, classes: int, seed: int) -> np.ndarray:
    """Of a few random designs, each at its best epoch, the one that is most accurate on the validation clips."""
    rng, layers, tried = np.random.default_rng(seed), keras.layers, []
    keras.utils.set_random_seed(seed)
    for _ in range(TRIALS):
        filters, units, dropout = int(rng.choice([4, 8, 16])), int(rng.choice([32, 64])), rng.uniform(0.1, 0.4)
        network = keras.Sequential()
        for width in (filters, filters, 2 * filters):
            for layer in (layers.Conv2D(width, 3, activation="relu"), layers.MaxPooling2D(), layers.Dropout(dropout)):
                network.add(layer)
        for layer in (layers.Flatten(), layers.Dense(units, "relu"), layers.Dense(units // 2, "relu")):
            network.add(layer)
        network.add(layers.Dense(classes, "softmax"))
        optimiser = keras.optimizers.Adam(10 ** rng.uniform(-3.3, -2.5))
        network.compile(optimiser, "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False)
        best = keras.callbacks.EarlyStopping(patience=EPOCHS, restore_best_weights=True)
        network.fit(images[0], labels[0], 16, EPOCHS, 0, [best], validation_data=(images[1], labels[1]))
        validated, said = (np.argmax(network(part), axis=1) for part in images[1:])
        tried.append((np.mean(validated == labels[1]), said))
    return np.asarray(max(tried, key=lambda trial: trial[0])[1])
