"""Train, calibrate and export `track`'s models."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from phonokit_core.errors import PhonokitError
from phonokit_core.track import FEATURES, OUTPUTS, PERIOD, RATE_HZ
from phonokit_models import SMALL_TRACK
from phonokit_models.datasets import load_backgrounds, load_records
from phonokit_models.training import confidence, export, network
from phonokit_models.training.examples import FRAMES, Corpus, Halves, Mixture
from phonokit_models.training.optimiser import THREADS, Optimiser
from phonokit_models.training.runs import Checkpoint, Progress, count_by_source, write_model
from phonokit_models.training.track_export import export_track
from phonokit_reference.network.flatbuffer import parse_model
from phonokit_reference.track_model import CALIBRATION_KEY

_CHECKPOINT_STEPS = 4000
# Every batch is drawn from all of a model's scenes. The network would learn a few thousand by heart, even if they were
# renewed now and then. The most scenes take 2.8 GB.
_SCENES_PER_STEP, _MOST_SCENES, _SCENES_PER_SEED = 2, 64_000, 1000
_TRIAL_S = 30
_INITIAL, _SCENES, _BATCHES, _HELD_OUT, _RANGES, _FIT, _CHECK = range(7)  # Independent random streams of one seed.


@dataclass(frozen=True)
class _Phase:
    """Makes one model. It trains once on each of its `mixtures`, and may learn from a `teacher`.

    With a `start`, each run begins from that model, and the result is the mean of its weights and all the runs'. That
    keeps more of what the start knew than any one run does. The confidence is fitted on the `trials`.
    """

    model: str
    share: float  # Of the steps that the user gave.
    width: int = 32
    pace: float = 1
    mixtures: tuple[Mixture, ...] = (Mixture(),)
    # Confidence must hold from easy recordings to ones in which the heart is all but lost, and where there is none.
    trials: Mixture = Mixture(no_heart=0.25, ease_db=(-6, 6))  # noqa: RUF009 (it is frozen)
    start: str | None = None
    teacher: str | None = None


# Knowing what is usual carries the first model through noise. The second goes on to learn rare rhythms, which costs
# it some of that; so it serves where the sound is clear. The third is for boards with little heap.
_QUIET_SITES = ("chest", "stethoscope", "phone", "belt", "ear")
_PHASES = (
    _Phase("track", 1),
    _Phase(
        "track-chest",
        0.06,
        pace=0.12,
        mixtures=(Mixture(rare=0.3), Mixture(rare=0.2, sites=_QUIET_SITES)),
        trials=Mixture(no_heart=0.4, rare=0.2, ease_db=(0, 12), sites=_QUIET_SITES),
        start="track",
    ),
    _Phase(SMALL_TRACK, 0.4, width=20, teacher="track"),
)


def train(data: Path, out: Path, seed: int, steps: int, exclude: list[str], progress: Progress) -> dict[str, Any]:
    """Write each model, in int8 and float, and its report into `out`, resuming from there. Returns the first report."""
    training, held_out = _corpora(data, exclude)
    progress(f"{len(training.records)} records to train on, {len(held_out.records)} held out")
    trained: dict[str | None, network.Weights] = {}
    reports = []
    for phase in _PHASES:
        # The library's own threads only get in each other's way on matrices this small.
        with threadpool_limits(1):
            runs = [_optimise(phase, each, trained, training, seed, steps, out, progress) for each in phase.mixtures]
        runs = [trained[phase.start], *runs] if phase.start else runs
        weights = trained[phase.model] = [np.mean(parts, axis=0) for parts in zip(*runs, strict=True)]
        progress(f"Exporting {phase.model}, and fitting its confidence")
        reports.append(_write(phase, weights, out, training, held_out, seed, steps))
    return reports[0]


def _corpora(data: Path, exclude: list[str]) -> tuple[Corpus, Corpus]:
    records = load_records(data, exclude)
    training, held_out = (
        Corpus([record for record in records if record.held_out == side], load_backgrounds(data, side))
        for side in (False, True)
    )
    if not training.records or not held_out.records:
        raise PhonokitError(f"{data} holds too few people to keep some out of training. Add more records.")
    return training, held_out


def _write(
    phase: _Phase, weights: network.Weights, out: Path, training: Corpus, held_out: Corpus, seed: int, steps: int
) -> dict[str, Any]:
    features, targets = held_out.examples([seed, _HELD_OUT], min(steps, 1000))
    loss = float(network.loss(network.outputs(weights, features), targets.astype(np.float32))[0].sum())
    quantised, unquantised = export_track(weights, training.examples([seed, _RANGES], min(steps, 200))[0])
    model = parse_model(quantised)

    def trials(stream: int) -> confidence.Trials:
        number = min(steps // 10 + 20, 2000)
        return confidence.run_trials(model, held_out.scenes([seed, stream], number, _TRIAL_S * RATE_HZ, phase.trials))

    calibration = confidence.fit(trials(_FIT))
    quantised = export.with_metadata(quantised, CALIBRATION_KEY, calibration.to_bytes())
    facts = {
        "seed": seed,
        "steps": steps,
        "parameters": sum(part.size for part in weights),
        "trained_on": count_by_source(training.records),
        "held_out": count_by_source(held_out.records),
        "backgrounds": {"everyday": len(training.backgrounds.everyday), "music": len(training.backgrounds.music)},
        "held_out_loss": round(loss, 5),
        "reliability": confidence.reliability(trials(_CHECK), calibration),
    }
    return write_model(out / f"{phase.model}.tflite", quantised, unquantised, facts)


def _optimise(
    phase: _Phase,
    mixture: Mixture,
    trained: dict[str | None, network.Weights],
    corpus: Corpus,
    seed: int,
    run_steps: int,
    out: Path,
    progress: Progress,
) -> network.Weights:
    steps, before = int(np.ceil(phase.share * run_steps)), run_steps * _PHASES.index(phase)
    weights = trained.get(phase.start) or network.initial_weights(np.random.default_rng([seed, _INITIAL]), phase.width)
    optimiser = Optimiser(weights, steps, phase.pace)
    data = [record.name for record in corpus.records], len(corpus.backgrounds.everyday), len(corpus.backgrounds.music)
    checkpoint = Checkpoint(out, [repr((phase, mixture)), network.DILATIONS, seed, run_steps, data], optimiser.state)
    if checkpoint.restore():
        progress(f"Resuming {phase.model} at step {optimiser.steps}")
    if optimiser.steps == steps:
        return optimiser.weights

    count = min(_SCENES_PER_STEP * steps, _MOST_SCENES)
    progress(f"Making {count} scenes for {phase.model}")
    features, targets = _examples(corpus, seed, count, mixture)
    if phase.teacher:
        _distil(trained[phase.teacher], features, targets)
    with ThreadPoolExecutor(THREADS) as threads:
        for start in range(optimiser.steps, steps, _CHECKPOINT_STEPS):
            rng = np.random.default_rng([seed, _BATCHES, before + start])
            loss = optimiser.fit(rng, features, targets, min(_CHECKPOINT_STEPS, steps - start), threads)
            checkpoint.save()
            progress(f"Step {optimiser.steps} of {steps} for {phase.model}: loss {loss:.4f}")
    return optimiser.weights


def _examples(corpus: Corpus, seed: int, count: int, mixture: Mixture) -> tuple[Halves, Halves]:
    features, targets = (np.empty((count, FRAMES, size), np.float16) for size in (FEATURES, OUTPUTS))
    for index, at in enumerate(range(0, count, _SCENES_PER_SEED)):
        part = slice(at, at + _SCENES_PER_SEED)
        features[part], targets[part] = corpus.examples([seed, _SCENES, index], len(features[part]), mixture)
    return features, targets


def _distil(teacher: network.Weights, features: Halves, targets: Halves) -> None:
    """Move the targets halfway from the labels to the teacher's answers.

    Where noise hides a beat, its label is a poor guide, and a teacher tells how much of it can be heard.
    """
    for at in range(0, len(features), 8):
        answers = network.outputs(teacher, features[at : at + 8])
        answers[..., :PERIOD] = expit(answers[..., :PERIOD])
        targets[at : at + 8] = (targets[at : at + 8] + answers) / 2
