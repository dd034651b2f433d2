"""The screening CNN of Rong et al.: its examples, its training and its export."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import tensorflow as tf

from phonokit_core.classifiers import CYCLE_SAMPLES
from phonokit_models.cases import Case
from phonokit_models.training.export import export_classifier
from phonokit_models.training.inference import beats_of
from phonokit_reference.classifiers.model import SCREENING_LABELS, Description
from phonokit_reference.floating.classifiers import cycles
from phonokit_reference.floating.features import without_delay

MOST_CYCLES = 10
TAPS, FILTERS, HIDDEN = 5, (8, 4), 20
LEARNING_RATE = 7e-4
BATCH = 64  # The paper's 1,024 would make only three steps an epoch, and so needs its 400 epochs.
_RANGE_EXAMPLES = 200


def examples_of(case: Case) -> np.ndarray:
    """Its first cycles, as (cycle, band, sample)."""
    lows = [without_delay(without_delay(row, case.rate_hz, 4000), 4000, 1000) for row in case.samples.T.astype(float)]
    found = cycles(lows[0], lows[1] if case.has_ecg else None, beats_of(case.samples[:, 0], case.rate_hz))
    return np.array(list(islice(found, MOST_CYCLES)), np.float16).reshape(-1, 5 if case.has_ecg else 4, CYCLE_SAMPLES)


def initial_weights(rng: np.random.Generator, rows: int) -> list[np.ndarray]:
    """Glorot initialisation: a kernel and a bias for each input's two convolutions, then for the two dense layers."""
    length = ((CYCLE_SAMPLES - TAPS + 1) // 2 - TAPS + 1) // 2
    branch = [(1, TAPS, 1, FILTERS[0]), (1, TAPS, *FILTERS)]
    shapes = [*branch * rows, (1, 1, rows * length * FILTERS[1], HIDDEN), (1, 1, HIDDEN, len(SCREENING_LABELS))]
    kernels = [rng.uniform(-1, 1, shape) * np.sqrt(6 / (shape[1] * (shape[2] + shape[3]))) for shape in shapes]
    return [part.astype(np.float32) for kernel in kernels for part in (kernel, np.zeros(kernel.shape[-1]))]


def logits(weights: Sequence[Any], values: Any) -> Any:
    """From (batch, input, sample, 1)."""

    def convolve(values: Any, layer: int) -> Any:
        return tf.nn.bias_add(tf.nn.conv2d(values, weights[2 * layer], 1, "VALID"), weights[2 * layer + 1])

    branches = []
    for row in range(values.shape[1]):
        branch = values[:, row : row + 1]
        for layer in (2 * row, 2 * row + 1):
            branch = tf.nn.max_pool2d(tf.nn.relu(convolve(branch, layer)), (1, 2), (1, 2), "VALID")
        branches.append(branch)
    joined = tf.reshape(tf.concat(branches, 2), [values.shape[0], 1, 1, -1])
    return convolve(tf.nn.relu(convolve(joined, 2 * len(branches))), 2 * len(branches) + 1)


def fit(
    examples: Sequence[np.ndarray], labels: Sequence[str], ecg: bool, epochs: int, seed: int
) -> tuple[bytes, bytes]:
    """The int8 model and its unquantised version, from each recording's examples and label."""
    about, rng = Description("screening-cnn", ecg=ecg), np.random.default_rng(seed)
    inputs = np.concatenate([each[:, : about.input_shape[1], :, None] for each in examples])
    targets = np.repeat([SCREENING_LABELS.index(label) for label in labels], [len(each) for each in examples])
    weights = [tf.Variable(part) for part in initial_weights(rng, inputs.shape[1])]
    optimiser, batch = tf.keras.optimizers.Adam(LEARNING_RATE), min(BATCH, len(inputs))

    @tf.function(autograph=False)
    def step(values: Any, wanted: Any) -> None:
        with tf.GradientTape() as tape:
            found = tf.reshape(logits(weights, values), [batch, -1])
            loss = tf.reduce_mean(tf.nn.sparse_softmax_cross_entropy_with_logits(wanted, found))
        optimiser.apply_gradients(zip(tape.gradient(loss, weights), weights, strict=True))

    for _ in range(epochs):
        for chosen in rng.permutation(len(inputs))[: len(inputs) // batch * batch].reshape(-1, batch):
            step(inputs[chosen].astype(np.float32), targets[chosen])
    trained = [weight.numpy() for weight in weights]
    ranges = inputs[rng.permutation(len(inputs))[:_RANGE_EXAMPLES]]
    return export_classifier(lambda values: logits(trained, values), about, ranges)
