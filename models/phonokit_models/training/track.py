"""Train, calibrate and export `track`'s model."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from phonokit_core.errors import PhonokitError
from phonokit_core.track import RATE_HZ
from phonokit_models import float_twin
from phonokit_models.augment import Clip
from phonokit_models.datasets import load_records, load_room_noise
from phonokit_models.training import confidence, export, network
from phonokit_models.training.examples import Corpus
from phonokit_reference.network.flatbuffer import parse_model
from phonokit_reference.track_model import CALIBRATION_KEY

Progress = Callable[[str], None]

_ROUND_STEPS = 2000  # Each round trains on fresh scenes, and ends with a checkpoint.
_SCENES_PER_STEP = 2
_CHECKPOINT_VERSION = 1
_TRIAL_S = 30
# Confidence must hold from easy recordings to ones in which the heart is all but lost, and where there is none.
_TRIAL_EASE_DB = (-6, 6)
_TRIAL_NO_HEART = 0.12
_INITIAL, _SCENES, _BATCHES, _HELD_OUT, _RANGES, _FIT, _CHECK = range(7)  # Independent random streams of one seed.


def train(data: Path, out: Path, seed: int, steps: int, exclude: list[str], progress: Progress) -> dict[str, Any]:
    """Write `track.tflite`, its float twin and the report into `out`, resuming from a checkpoint there."""
    records, rooms = load_records(data, exclude), load_room_noise(data)
    training, held_out = (Corpus([r for r in records if r.held_out == side], rooms) for side in (False, True))
    if not training.records or not held_out.records:
        raise PhonokitError(f"{data} holds too few people to keep some out of training. Add more records.")
    progress(f"{len(training.records)} records to train on, {len(held_out.records)} held out")

    run = json.dumps(
        [_CHECKPOINT_VERSION, network.WIDTH, network.LAYERS, seed, steps, [record.name for record in training.records]]
    )
    checkpoint = out / f"checkpoint-{hashlib.sha256(run.encode()).hexdigest()[:12]}.npz"
    weights = _optimise(training, seed, steps, checkpoint, progress)
    loss = float(network.loss(weights, *held_out.examples([seed, _HELD_OUT], min(steps, 1000))))

    progress("Exporting, and fitting the confidence")
    quantised, unquantised = export.export_track(weights, training.examples([seed, _RANGES], min(steps, 200))[0])
    model = parse_model(quantised)
    fitting, checking = (
        confidence.run_trials(model, _trials(held_out, [seed, stream], min(steps // 10 + 20, 2000)))
        for stream in (_FIT, _CHECK)
    )
    calibration = confidence.fit(fitting)
    quantised = export.with_metadata(quantised, CALIBRATION_KEY, calibration.to_bytes())
    report = {
        "version": 1,
        "seed": seed,
        "steps": steps,
        "parameters": sum(part.size for part in weights),
        "sha256": hashlib.sha256(quantised).hexdigest(),
        "trained_on": _census(training),
        "held_out": _census(held_out),
        "held_out_loss": round(loss, 5),
        "reliability": confidence.reliability(checking, calibration),
    }
    (out / "track.tflite").write_bytes(quantised)
    float_twin(out / "track.tflite").write_bytes(unquantised)
    (out / "track.json").write_text(json.dumps(report, indent=2) + "\n")
    return report


def _optimise(corpus: Corpus, seed: int, steps: int, checkpoint: Path, progress: Progress) -> network.Weights:
    trainer = network.Trainer(network.initial_weights(np.random.default_rng([seed, _INITIAL])), steps)
    if checkpoint.exists():
        with np.load(checkpoint) as stored:
            for variable, name in zip(trainer.variables, stored.files, strict=True):
                variable.assign(stored[name])
        progress(f"Resuming at step {trainer.steps}")

    with ThreadPoolExecutor(1) as pool:

        def prepare(start: int) -> Any:
            return pool.submit(
                corpus.examples, [seed, _SCENES, start], _SCENES_PER_STEP * min(_ROUND_STEPS, steps - start)
            )

        coming = prepare(trainer.steps)
        for start in range(trainer.steps, steps, _ROUND_STEPS):
            end = min(start + _ROUND_STEPS, steps)
            (features, targets), coming = coming.result(), prepare(end)
            loss = trainer.fit(np.random.default_rng([seed, _BATCHES, start]), features, targets, end - start)
            partial = checkpoint.with_name("partial.npz")
            np.savez(partial, *(variable.numpy() for variable in trainer.variables))
            partial.replace(checkpoint)
            progress(f"Step {end} of {steps}: loss {loss:.4f}")
    return trainer.weights


def _trials(corpus: Corpus, seed: list[int], number: int) -> Iterator[Clip]:
    return (clip for _, clip in corpus.scenes(seed, number, _TRIAL_S * RATE_HZ, _TRIAL_EASE_DB, _TRIAL_NO_HEART))


def _census(corpus: Corpus) -> dict[str, dict[str, int]]:
    records = Counter(record.source for record in corpus.records)
    people = Counter(source for source, _ in {(record.source, record.person) for record in corpus.records})
    return {source: {"records": count, "people": people[source]} for source, count in records.items()}
