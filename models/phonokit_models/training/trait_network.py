"""The small network on traits: one hidden layer, trained with noise and dropout, and exported as 1x1 convolutions."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from phonokit_models.training.export import export_classifier
from phonokit_models.training.trait_examples import Example
from phonokit_reference.classifiers.model import LABELS, LEAST_DEVIATION, Description
from phonokit_reference.filters import Floats
from phonokit_reference.floating.classifiers import standardised

HIDDEN = 32  # Twice as many would leave too little of a 192 KB heap.
BATCH = 128
_LEARNING_RATE = 0.003
_DECAY = 0.5
_DROPOUT = 0.2
_RANGE_EXAMPLES = 500


def fit(
    method: str,
    examples: Sequence[Example],
    chances: Floats,
    steps: int,
    noise: float,
    seed: int,
    used: np.ndarray | bool = True,
) -> tuple[bytes, bytes]:
    """The int8 model and its unquantised version.

    Examples are drawn by `chances`, and get `noise` of that many deviations. A trait not `used` gets no weight.
    """
    keras.utils.set_random_seed(seed)
    rows, chances = np.array([example.traits for example in examples]), chances / chances.sum()
    deviations = np.maximum(np.sqrt(chances @ (rows - chances @ rows) ** 2), 2 * LEAST_DEVIATION)
    about = Description(method, tuple((chances @ rows).round(4).tolist()), tuple(deviations.round(4).tolist()))
    drawn = np.random.default_rng(seed).choice(len(rows), steps * BATCH, p=chances)
    inputs = (standardised(rows, about) * used).astype(np.float32)[drawn]
    targets = np.array([LABELS[method].index(example.label) for example in examples])[drawn]

    layers = keras.layers
    hidden, head = layers.Dense(HIDDEN, "relu"), layers.Dense(len(about.labels))
    network = keras.Sequential([layers.GaussianNoise(noise), hidden, layers.Dropout(_DROPOUT), head])
    rate = keras.optimizers.schedules.PolynomialDecay(_LEARNING_RATE, steps, 0)
    loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    network.compile(keras.optimizers.AdamW(rate, _DECAY), loss, jit_compile=False)
    network.fit(inputs, targets, BATCH, shuffle=False, verbose=0)
    (first, first_bias), (second, second_bias) = hidden.get_weights(), head.get_weights()
    first *= np.reshape(used, (-1, 1))

    def function(values: Any) -> Any:
        values = tf.nn.relu(tf.nn.conv2d(values, first[None, None], 1, "VALID") + first_bias)
        return tf.nn.conv2d(values, second[None, None], 1, "VALID") + second_bias

    return export_classifier(function, about, inputs[:_RANGE_EXAMPLES])
