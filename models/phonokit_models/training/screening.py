"""Train the screening models, and score each in int8 on recordings and on families that it never heard."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from phonokit_core.classifiers import BANDS
from phonokit_core.classifiers.traits import BAND_TRAITS, TRAITS
from phonokit_core.errors import PhonokitError
from phonokit_models.cases import Case, training_a
from phonokit_models.training import cycle_network, folds, trait_network
from phonokit_models.training.inference import scores_of
from phonokit_models.training.runs import Progress, count_by_source, count_parameters, write_model
from phonokit_models.training.trait_examples import Example, screening_examples

THRESHOLDS = (0.4, 0.5, 0.6)
STEPS, INPUT_NOISE = 600, 0.3
ABNORMAL_SHARE = 0.7  # Of the examples drawn. It is fixed, so that every fold's scores are on one scale.
_HEARD_BANDS = 7  # Training-a is sampled at 2 kHz, and says nothing of the higher ones.
_RESAMPLINGS = 2000

Fit = Callable[[Sequence[Case]], tuple[bytes, bytes]]


def train(data: Path, out: Path, seed: int, epochs: int, count: int, progress: Progress) -> dict[str, Any]:
    """Each model's report by its name. With `count` 0 there is no cross-validation."""
    cases = training_a(data)
    paired = [case for case in cases if case.has_ecg]
    if len({case.label for case in paired}) < 2:
        raise PhonokitError(
            f"{data} has no training-a with both labels and an ECG. Put it there, as docs/how-to/training.md says."
        )
    reports = {}
    for name, fit in fitters(cases, seed, epochs).items():
        facts: dict[str, Any] = {"seed": seed} | ({"steps": STEPS} if name == "screening" else {"epochs": epochs})
        scored = {}
        for split in ("by_recording", "by_family") if count else ():
            progress(f"{name}: {count} folds, split {split.replace('_', ' ')}")
            held_out = folds.split(paired, split == "by_family", count, seed)
            scored[split] = figures(paired, out_of_fold(out, [name, facts], fit, paired, held_out), seed)
        progress(f"{name}: training on all")
        own = paired if name == "screening-cnn" else cases
        quantised, unquantised = fit(own)
        facts |= {"parameters": count_parameters(quantised), "trained_on": count_by_source(own), "folds": count}
        reports[name] = write_model(out / f"{name}.tflite", quantised, unquantised, facts | scored)
    return reports


def fitters(cases: Sequence[Case], seed: int, epochs: int) -> dict[str, Fit]:
    by_name = {case.name: (number, case) for number, case in enumerate(cases)}

    @cache
    def traits(name: str) -> list[Example]:
        number, case = by_name[name]
        return list(screening_examples(np.random.default_rng([seed, number]), case))

    @cache
    def cycles(name: str) -> np.ndarray:
        return cycle_network.examples_of(by_name[name][1])

    def of_traits(chosen: Sequence[Case]) -> tuple[bytes, bytes]:
        examples = [example for case in chosen for example in traits(case.name)]
        abnormal = np.array([example.label == "abnormal" for example in examples])
        shares = np.where(abnormal, ABNORMAL_SHARE, 1 - ABNORMAL_SHARE)
        chances = shares / np.where(abnormal, abnormal.sum(), (~abnormal).sum())
        used = (np.arange(TRAITS) % BANDS < _HEARD_BANDS) | (np.arange(TRAITS) >= BAND_TRAITS)
        return trait_network.fit("screening", examples, chances, STEPS, INPUT_NOISE, seed, used)

    def of_cycles(ecg: bool) -> Fit:
        return lambda chosen: cycle_network.fit(
            [cycles(case.name) for case in chosen], [case.label for case in chosen], ecg, epochs, seed
        )

    return {"screening": of_traits, "screening-cnn": of_cycles(True), "screening-cnn-sound": of_cycles(False)}


def out_of_fold(out: Path, run: list[Any], fit: Fit, cases: Sequence[Case], held_out: list[list[Case]]) -> list[float]:
    """Each case's score for `abnormal` from the model that was trained without it; NaN where it gets none."""
    found: dict[str, list[float]] = {}
    for fold in held_out:
        names = [case.name for case in fold]
        rest = [case for case in cases if case.name not in names]
        key = [*run, folds.fingerprint(rest), folds.fingerprint(fold)]
        scores = folds.cached(out, key, lambda rest=rest, fold=fold: scores_of(fit(rest)[0], fold))  # type: ignore[misc]
        found |= dict(zip(names, scores, strict=True))
    return [found[case.name][1] if found[case.name] else np.nan for case in cases]


def figures(cases: Sequence[Case], found: Sequence[float], seed: int) -> dict[str, Any]:
    """No reading counts as wrong; for the AUC, as a score of a half. Its interval is from resampling the families."""
    scores, abnormal = np.array(found), np.array([case.label == "abnormal" for case in cases])
    rows = []
    for threshold in THRESHOLDS:
        right = np.where(abnormal, scores >= threshold, scores < threshold)
        shares = {"sensitivity": right[abnormal], "specificity": right[~abnormal], "accuracy": right}
        rows.append({"threshold": threshold} | {name: round(float(each.mean()), 3) for name, each in shares.items()})

    ranked, rng = np.nan_to_num(scores, nan=0.5), np.random.default_rng(seed)
    families = np.unique([case.person for case in cases], return_inverse=True)[1]
    draws = rng.multinomial(families.max() + 1, np.full(families.max() + 1, 1 / (families.max() + 1)), _RESAMPLINGS)
    weights = [each for each in draws[:, families] if each[abnormal].any() and each[~abnormal].any()]
    wins = (1 + np.sign(ranked[abnormal][:, None] - ranked[~abnormal])) / 2
    areas = [each[abnormal] @ wins @ each[~abnormal] / each[abnormal].sum() / each[~abnormal].sum() for each in weights]
    return {
        "recordings": len(cases),
        "no_reading": int(np.isnan(scores).sum()),
        "always_abnormal_accuracy": round(float(abnormal.mean()), 3),
        "thresholds": rows,
        "auc": round(float(roc_auc_score(abnormal, ranked)), 3),
        "auc_interval": np.percentile(areas, (2.5, 97.5)).round(3).tolist(),
    }
