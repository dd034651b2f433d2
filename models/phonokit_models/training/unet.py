"""Train and export `unet`'s model: from the open sets as simulated ears, or from recordings of real ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from phonokit_core.errors import PhonokitError
from phonokit_models.datasets import Record, load_backgrounds, load_records
from phonokit_models.paired import Pair, open_pairs
from phonokit_models.training import export, unet_examples, unet_network
from phonokit_models.training.runs import Checkpoint, Progress, count_by_source, write_model
from phonokit_models.training.unet_examples import Images
from phonokit_models.training.unet_export import export_function
from phonokit_models.training.unet_network import BATCH
from phonokit_reference.papers.mel import IMAGE_SHAPE

Examples = Callable[[Generator, int], Images]

_ROUND_STEPS = 50  # Each round trains on fresh clips, and ends with a checkpoint.
_PRETRAINING_SHARE = 1 / 16
_AUTOENCODER, _CLIPS, _HELD_OUT, _RANGES = range(4)  # Independent random streams of one seed.


@dataclass(frozen=True)
class Run:
    out: Path
    seed: int
    steps: int
    width: int
    progress: Progress

    def pretrain(self, records: Sequence[Record]) -> list[np.ndarray]:
        """The weights of an autoencoder of these heart sounds; with none, fresh weights."""
        network, steps = unet_network.build(self.width, self.seed), int(np.ceil(_PRETRAINING_SHARE * self.steps))
        if records:
            names = [record.name for record in records]

            def examples(rng: Generator, number: int) -> Images:
                return unet_examples.heart_sounds(rng, records, number)

            self._optimise("Pre-training", network, examples, _AUTOENCODER, steps, names)
        return list(network.get_weights())

    def fit(self, title: str, start: list[np.ndarray], examples: Examples, names: list[str]) -> Any:
        network = unet_network.build(self.width, self.seed)
        network.set_weights(start)
        self._optimise(title, network, examples, _CLIPS, self.steps, [*names, f"{start[0].sum():.4f}"])
        return network

    def export(self, network: Any, examples: Examples) -> tuple[bytes, bytes]:
        """The int8 model and its unquantised version."""
        inputs = examples(np.random.default_rng([self.seed, _RANGES]), min(200, 8 * self.steps))[0]
        quantised, unquantised = (export_function(network, inputs, for_int8) for for_int8 in (True, False))
        inputs[0, 0, 0] = 0, 1  # So that the int8 input spans every pixel value.
        return export.convert(quantised, (1, *IMAGE_SHAPE), inputs), export.convert(unquantised, (1, *IMAGE_SHAPE))

    def write(self, network: Any, examples: Examples, facts: dict[str, Any]) -> dict[str, Any]:
        own = {"seed": self.seed, "steps": self.steps, "width": self.width, "parameters": network.count_params()}
        return write_model(self.out / "unet.tflite", *self.export(network, examples), own | facts)

    def _optimise(self, title: str, network: Any, examples: Examples, stream: int, steps: int, data: list[str]) -> None:
        trainer = unet_network.Trainer(network)
        checkpoint = Checkpoint(self.out, [title, self.width, self.seed, steps, data], trainer.variables)
        if checkpoint.restore():
            self.progress(f"{title}: resuming at step {trainer.steps}")
        for start in range(trainer.steps, steps, _ROUND_STEPS):
            end = min(start + _ROUND_STEPS, steps)
            rng = np.random.default_rng([self.seed, stream, start])
            loss = trainer.fit(examples(rng, BATCH * (end - start)), steps)
            checkpoint.save()
            self.progress(f"{title}: step {end} of {steps}, loss {loss:.4f}")


def train_on_open_sets(run: Run, data: Path, exclude: list[str]) -> dict[str, Any]:
    """Write the model, in int8 and float, and its report, resuming from the checkpoints in the run's folder."""
    records, backgrounds = load_records(data, exclude), load_backgrounds(data)
    training, held_out = (open_pairs(r for r in records if r.held_out == side) for side in (False, True))
    if not training or not held_out:
        raise PhonokitError(
            f"{data} holds too few people with an ECG to keep some out of training. "
            "Add PhysioNet 2016 training-a with its .dat files, or SensSmartTech."
        )
    run.progress(f"{len(training)} records with an ECG to train on, {len(held_out)} held out")

    def examples(rng: Generator, number: int, pairs: Sequence[Pair] = training) -> Images:
        return unet_examples.simulated_ears(rng, pairs, backgrounds, number)

    sounds = [record for record in records if not record.held_out]
    network = run.fit("Training", run.pretrain(sounds), examples, [pair.name for pair in training])
    unseen = examples(np.random.default_rng([run.seed, _HELD_OUT]), min(1000, 8 * run.steps), held_out)
    facts = {
        "pretrained_on": count_by_source(sounds),
        "trained_on": count_by_source(training),
        "held_out": count_by_source(held_out),
        "held_out_loss": round(unet_network.mean_square_error(network, unseen), 5),
    }
    return run.write(network, examples, facts)
