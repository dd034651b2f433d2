"""Train `unet` on recordings of real ears, and score it as the paper does: on each person, by a model without them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from phonokit_core.events import Rate
from phonokit_core.papers import EAR_RATE_HZ
from phonokit_models.datasets import Record
from phonokit_models.paired import Pair
from phonokit_models.training import unet_examples
from phonokit_models.training.inference import run_plan
from phonokit_models.training.runs import count_by_source
from phonokit_models.training.unet import Examples, Run
from phonokit_reference.network.flatbuffer import Model, parse_model
from phonokit_reference.papers.settings import UnetSettings
from phonokit_reference.papers.unet_plan import unet_plan

Rates = list[tuple[float, float]]  # For each window: the ECG's rate, and the method's or NaN.


def train_on_recordings(run: Run, pairs: Sequence[Pair], sounds: Sequence[Record]) -> dict[str, Any]:
    """Write the model of all the pairs, with the scores in its report. It is pre-trained on `sounds`, if any."""
    start = run.pretrain(sounds)

    def fit(title: str, chosen: Sequence[Pair]) -> tuple[Any, Examples]:
        def examples(rng: Generator, number: int) -> unet_examples.Images:
            return unet_examples.recorded_ears(rng, chosen, number)

        names = [f"{pair.name} {np.abs(pair.sound).sum():.0f} {len(pair.r_s)}" for pair in chosen]
        return run.fit(title, start, examples, names), examples

    rates: dict[str, Rates] = {}
    for person in sorted({pair.person for pair in pairs}):
        model = parse_model(run.export(*fit(f"Without {person}", [p for p in pairs if p.person != person]))[0])
        rates[person] = [row for pair in pairs if pair.person == person for row in window_rates(model, pair)]
    facts = {
        "pretrained_on": count_by_source(sounds),
        "trained_on": count_by_source(pairs),
        "leave_one_subject_out": {
            "subjects": {person: score(rows) for person, rows in rates.items()},
            "all": score([row for rows in rates.values() for row in rows]),
        },
    }
    return run.write(*fit("With everyone", pairs), facts)


def window_rates(model: Model, pair: Pair) -> Rates:
    """The ECG's rate and the fixed-point method's, in each window that holds at least four R peaks."""
    plan = {"method": "unet", "rate_hz": EAR_RATE_HZ, "channels": pair.sound.shape[1]}
    found = run_plan(plan | unet_plan(UnetSettings(), EAR_RATE_HZ, model), np.rint(pair.sound))
    rows = []
    for rate in (event for event in found if isinstance(event, Rate)):
        inside = pair.r_s[(1000 * pair.r_s >= rate.start_ms) & (1000 * pair.r_s <= rate.end_ms)]
        if len(inside) >= 4:
            rows.append((60 / np.diff(inside).mean(), (rate.centi_bpm or np.nan) / 100))
    return rows


def score(rows: Rates) -> dict[str, float | None]:
    true_bpm, bpm = np.reshape(rows, (-1, 2)).T
    errors, answered = np.abs(bpm - true_bpm), np.isfinite(bpm)

    def mean(values: np.ndarray) -> float | None:
        return round(float(values.mean()), 3) if len(values) else None

    return {
        "windows": len(rows),
        "answered": mean(answered),
        "within": mean(errors <= np.maximum(5, true_bpm / 10)),
        "mae_bpm": mean(errors[answered]),
        "mape_percent": mean(100 * (errors / true_bpm)[answered]),
    }
