"""Train, calibrate and export `track`'s models."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from phonokit_core.errors import PhonokitError
from phonokit_core.track import RATE_HZ
from phonokit_models.datasets import load_records, load_room_noise
from phonokit_models.training import confidence, export, network
from phonokit_models.training.examples import Corpus
from phonokit_models.training.runs import Checkpoint, Progress, count_by_source, write_model
from phonokit_models.training.track_export import export_track
from phonokit_reference.network.flatbuffer import parse_model
from phonokit_reference.track_model import CALIBRATION_KEY

_ROUND_STEPS = 4000  # Each round trains on as many fresh scenes as it has steps, and ends with a checkpoint.
_TRIAL_S = 30
# Confidence must hold from easy recordings to ones in which the heart is all but lost, and where there is none.
_TRIAL_EASE_DB = (-6, 6)
_TRIAL_NO_HEART = 0.12
_INITIAL, _SCENES, _BATCHES, _HELD_OUT, _RANGES, _FIT, _CHECK = range(7)  # Independent random streams of one seed.


@dataclass(frozen=True)
class _Phase:
    model: str
    title: str
    share: float  # Of the run's steps.
    pace: float
    rare_share: float


# Knowing what is usual carries the first model through noise. The second goes on to learn rare rhythms, which costs
# it some of that; so it serves where the sound is clear.
_PHASES = (_Phase("track", "Step", 1, 1, 0), _Phase("track-chest", "Rare rhythms: step", 0.06, 0.12, 0.35))


def train(data: Path, out: Path, seed: int, steps: int, exclude: list[str], progress: Progress) -> dict[str, Any]:
    """Write each model, in int8 and float, and its report into `out`, resuming from there. Returns the first report."""
    records, rooms = load_records(data, exclude), load_room_noise(data)
    training, held_out = (Corpus([r for r in records if r.held_out == side], rooms) for side in (False, True))
    if not training.records or not held_out.records:
        raise PhonokitError(f"{data} holds too few people to keep some out of training. Add more records.")
    progress(f"{len(training.records)} records to train on, {len(held_out.records)} held out")

    weights, reports = network.initial_weights(np.random.default_rng([seed, _INITIAL])), []
    for phase in _PHASES:
        weights = _optimise(weights, phase, training, seed, steps, out, progress)
        progress(f"Exporting {phase.model}, and fitting its confidence")
        reports.append(_write(weights, out / f"{phase.model}.tflite", training, held_out, seed, steps))
    return reports[0]


def _write(
    weights: network.Weights, path: Path, training: Corpus, held_out: Corpus, seed: int, steps: int
) -> dict[str, Any]:
    loss = float(network.loss(weights, *held_out.examples([seed, _HELD_OUT], min(steps, 1000))))
    quantised, unquantised = export_track(weights, training.examples([seed, _RANGES], min(steps, 200))[0])
    model = parse_model(quantised)

    def trials(stream: int) -> confidence.Trials:
        number = min(steps // 10 + 20, 2000)
        scenes = held_out.scenes([seed, stream], number, _TRIAL_S * RATE_HZ, _TRIAL_EASE_DB, _TRIAL_NO_HEART)
        return confidence.run_trials(model, scenes)

    calibration = confidence.fit(trials(_FIT))
    quantised = export.with_metadata(quantised, CALIBRATION_KEY, calibration.to_bytes())
    facts = {
        "seed": seed,
        "steps": steps,
        "parameters": sum(part.size for part in weights),
        "trained_on": count_by_source(training.records),
        "held_out": count_by_source(held_out.records),
        "held_out_loss": round(loss, 5),
        "reliability": confidence.reliability(trials(_CHECK), calibration),
    }
    return write_model(path, quantised, unquantised, facts)


def _optimise(
    weights: network.Weights, phase: _Phase, corpus: Corpus, seed: int, run_steps: int, out: Path, progress: Progress
) -> network.Weights:
    steps, before = int(np.ceil(phase.share * run_steps)), run_steps * _PHASES.index(phase)
    trainer = network.Trainer(weights, steps, phase.pace)
    names = [record.name for record in corpus.records]
    run = [network.WIDTH, network.LAYERS, seed, run_steps, names]
    if before:
        run.append(phase.title)
    checkpoint = Checkpoint(out, run, trainer.variables)
    if checkpoint.restore():
        progress(f"Resuming at step {trainer.steps}")

    with ThreadPoolExecutor(1) as pool:

        def prepare(start: int) -> Any:
            number = min(_ROUND_STEPS, steps - start)
            return pool.submit(corpus.examples, [seed, _SCENES, before + start], number, phase.rare_share)

        coming = prepare(trainer.steps)
        for start in range(trainer.steps, steps, _ROUND_STEPS):
            end = min(start + _ROUND_STEPS, steps)
            (features, targets), coming = coming.result(), prepare(end)
            loss = trainer.fit(np.random.default_rng([seed, _BATCHES, before + start]), features, targets, end - start)
            checkpoint.save()
            progress(f"{phase.title} {end} of {steps}: loss {loss:.4f}")
    return trainer.weights
