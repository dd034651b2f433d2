"""Train the `sounds` model, and score it in int8 on each of PASCAL's sets, on clips that it never heard."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import f1_score

from phonokit_core.classifiers import SHORTEST_TAIL_MS
from phonokit_models.cases import CIRCOR, SET_A, SET_B, TRAINING_A, Case, circor, pascal, training_a
from phonokit_models.training import folds, trait_network
from phonokit_models.training.inference import scores_of
from phonokit_models.training.runs import Progress, count_by_source, count_parameters, write_model
from phonokit_models.training.trait_examples import SYNTHETIC, Example, artefact_examples, sounds_examples
from phonokit_reference.classifiers.model import LABELS
from phonokit_reference.filters import Floats

STEPS, INPUT_NOISE = 400, 0.6
REPEATS = 3  # Of each cross-validation, with other folds. With so few clips, one split is a matter of luck.
# How often each kind of example is drawn. The other sets are there so that a third recorder is no surprise.
WEIGHTS = {SET_B: 1, SET_A: 0.35, CIRCOR: 0.08, TRAINING_A: 0.04}
SYNTHETIC_WEIGHTS = {"murmur": 0.03, "extra_sound": 0.02, "extrasystole": 0.16, "artifact": 0.02}
# Few of the clips that PASCAL calls extrasystole can be told from normal ones, so they count for little.
LABEL_WEIGHTS = {"normal": 1, "murmur": 0.75, "extra_sound": 0.9, "extrasystole": 0.4, "artifact": 1}
_EXAMPLES = {SET_A: (30, 6), SET_B: (12, 2), CIRCOR: (4, 0), TRAINING_A: (4, 0)}  # Stretches, and other speeds
_LABELS = LABELS["sounds"]


def train(data: Path, out: Path, seed: int, count: int, progress: Progress) -> dict[str, Any]:
    """With `count` 0 there is no cross-validation."""
    clips = pascal(data)
    cases = [*clips, *circor(data), *(case for case in training_a(data) if case.label == "normal")]
    everything = folds.fingerprint(cases)

    @cache
    def examples() -> list[Example]:
        progress(f"Listening to {len(cases)} recordings")
        return all_examples(cases, seed)

    def fit(without: Sequence[Case]) -> tuple[bytes, bytes]:
        names = {case.name for case in without}
        chosen = [example for example in examples() if example.origin not in names]
        return trait_network.fit("sounds", chosen, chances(chosen), STEPS, INPUT_NOISE, seed)

    def out_of_fold(a_by_hour: bool, repeat: int) -> dict[str, str]:
        """Every fold holds out a part of both sets."""
        set_a, set_b = ([case for case in clips if case.source == source] for source in (SET_A, SET_B))
        found: dict[str, str] = {}
        state = (seed + repeat) % 2**32
        splits = folds.split(set_a, a_by_hour, count, state), folds.split(set_b, True, count, state)
        for a, b in zip(*splits, strict=True):
            run = ["sounds", seed, everything, folds.fingerprint(a + b)]
            scores = folds.cached(out, run, lambda fold=a + b: scores_of(fit(fold)[0], fold))  # type: ignore[misc]
            found |= {case.name: _LABELS[np.argmax(s)] if s else "" for case, s in zip(a + b, scores, strict=True)}
        return found

    facts: dict[str, Any] = {"seed": seed, "steps": STEPS, "folds": count}
    if count:
        progress(f"Scoring {count} folds, {2 * REPEATS} times")
        stratified, by_hour = ([out_of_fold(hour, repeat) for repeat in range(REPEATS)] for hour in (False, True))
        longer = [case for case in clips if case.duration_ms >= SHORTEST_TAIL_MS]
        facts["scores"] = {
            "set_b_by_patient": figures(clips, SET_B, stratified),
            "set_b_by_patient_from_2_s": figures(longer, SET_B, stratified),
            "set_a_stratified": figures(clips, SET_A, stratified),
            "set_a_by_hour": figures(clips, SET_A, by_hour),
        }
    quantised, unquantised = fit([])
    facts |= {"parameters": count_parameters(quantised), "trained_on": count_by_source(cases)}
    return write_model(out / "sounds.tflite", quantised, unquantised, facts)


def all_examples(cases: Sequence[Case], seed: int) -> list[Example]:
    found = list(artefact_examples(np.random.default_rng(seed), len(cases) // 8))
    for number, case in enumerate(cases):
        found += sounds_examples(np.random.default_rng([seed, number]), case, *_EXAMPLES[case.source])
    return found


def chances(examples: Sequence[Example]) -> Floats:
    kinds = [example.label if example.kind == SYNTHETIC else example.kind for example in examples]
    counts, weights = Counter(kinds), WEIGHTS | SYNTHETIC_WEIGHTS
    return np.array(
        [LABEL_WEIGHTS[each.label] * weights[kind] / counts[kind] for each, kind in zip(examples, kinds, strict=True)]
    )


def figures(cases: Sequence[Case], source: str, repeats: Sequence[dict[str, str]]) -> dict[str, Any]:
    """Means over the repeats. No reading counts as wrong."""
    own = [case for case in cases if case.source == source]
    truth = np.array([case.label for case in own])
    said = np.array([[found[case.name] for case in own] for found in repeats])

    def f1(labels: Sequence[str]) -> float:
        return round(float(f1_score(truth, labels, average="weighted", zero_division=0)), 3)

    each = [f1(labels) for labels in said]
    return {
        "clips": len(own),
        "weighted_f1": round(float(np.mean(each)), 3),
        "weighted_f1_of_each_repeat": each,
        "commonest_label_f1": f1([Counter(truth).most_common(1)[0][0]] * len(own)),
        "recall": {name: round(float(np.mean(said[:, truth == name] == name)), 3) for name in _LABELS if name in truth},
    }
