"""`track`'s network and its training loop.

Every layer is relu(x + conv(x)). The skip is the identity on one of the convolution's three taps, so export folds it
into the weights: the device runs plain convolutions, with no additions to rescale.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from phonokit_core.track import FEATURES, LOOKAHEAD_FRAMES
from phonokit_models.training.examples import Halves

WIDTH = 20
STRIDE = 2  # The network runs every 40 ms, and answers for two frames at once.
# Each layer's dilation. A centred one looks ahead by its dilation; the others only back. What counts most in noise is
# how many beats the network sees, on both sides: far more than its width.
_CENTRED, _CAUSAL = (1, 2, 4, 8, 14, 21), (32, 45, 12, 5, 2)
LAYERS = (*((dilation, True) for dilation in _CENTRED), *((dilation, False) for dilation in _CAUSAL))
assert STRIDE * sum(_CENTRED) == LOOKAHEAD_FRAMES

BATCH = 20
_LEARNING_RATE = 0.01
_DECAY = 0.03
_S2_WEIGHT = 0.4

# Matrices this small gain nothing from a second thread, which is better spent on making examples.
with contextlib.suppress(RuntimeError):  # Too late, if the caller has already used TensorFlow.
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)

Weights = list[np.ndarray]  # A matrix of (taps x inputs, outputs) and a bias for each layer.


def initial_weights(rng: np.random.Generator) -> Weights:
    def layer(inputs: int, outputs: int, spread: float, bias: float = 0) -> Weights:
        matrix = rng.normal(0, spread / np.sqrt(inputs), (inputs, outputs))
        return [matrix.astype(np.float32), np.full(outputs, bias, np.float32)]

    hidden = [part for _ in LAYERS for part in layer(3 * WIDTH, WIDTH, 0.5)]
    return [*layer(2 * STRIDE * FEATURES, WIDTH, 0.7), *hidden, *layer(WIDTH, 2 * STRIDE, 0.1, -2)]


def logits(weights: list[Any], features: Any) -> Any:
    """The network as matrix products, which train several times faster on a CPU than dilated convolutions do."""
    batch, steps = features.shape[0], features.shape[1] // STRIDE

    def dense(taps: list[Any], index: int) -> Any:
        joined = tf.reshape(tf.concat(taps, -1), [batch * steps, -1])
        return tf.reshape(joined @ weights[2 * index] + weights[2 * index + 1], [batch, steps, -1])

    def delayed(values: Any, dilation: int, count: int) -> list[Any]:
        padded = tf.pad(values, [[0, 0], [(count - 1) * dilation, 0], [0, 0]])
        return [padded[:, tap * dilation : tap * dilation + steps] for tap in range(count - 1)] + [values]

    hidden = tf.nn.relu(dense(delayed(tf.reshape(features, [batch, steps, -1]), 1, 2), 0))
    for index, (dilation, centred) in enumerate(LAYERS, 1):
        taps = delayed(hidden, dilation, 3)
        hidden = tf.nn.relu(taps[1 if centred else 2] + dense(taps, index))
    return tf.reshape(dense([hidden], len(LAYERS) + 1), [batch, -1, 2])


def loss(weights: list[Any], features: Any, targets: Any) -> Any:
    """Cross-entropy over the frames whose target is known. S2 is masked in the sets that do not label it."""
    targets = tf.cast(targets, tf.float32)
    known = tf.cast(targets >= 0, tf.float32)
    entropy = tf.nn.sigmoid_cross_entropy_with_logits(targets * known, logits(weights, tf.cast(features, tf.float32)))
    return tf.reduce_mean(entropy * known * [1, _S2_WEIGHT])


class Trainer:
    """Muon (orthogonalised momentum) for the hidden matrices and Adam for the rest; all state is in `variables`.

    For the same number of steps, that reaches a lower held-out loss than Adam alone.
    """

    def __init__(self, weights: Weights, total_steps: int, pace: float = 1) -> None:
        """`pace` scales the learning rate."""
        self._rate = pace * _LEARNING_RATE
        self._total_steps = total_steps
        self._weights = [tf.Variable(part) for part in weights]
        self._first = [tf.Variable(np.zeros_like(part)) for part in weights]
        self._second = [tf.Variable(np.zeros_like(part)) for part in weights]
        self._steps = tf.Variable(0.0)
        self.variables = [*self._weights, *self._first, *self._second, self._steps]
        self._step = tf.function(self._update, jit_compile=True)
        self._run: Callable[..., Any] = tf.function(self._loop)

    @property
    def steps(self) -> int:
        return int(self._steps.numpy())

    @property
    def weights(self) -> Weights:
        return [part.numpy() for part in self._weights]

    def fit(self, rng: np.random.Generator, features: Halves, targets: Halves, steps: int) -> float:
        """Take `steps` steps on random batches, and return their mean loss."""
        return float(self._run(features, targets, rng.integers(len(features), size=(steps, BATCH)))) / steps

    def _loop(self, features: Any, targets: Any, batches: Any) -> Any:
        # Inside the graph, so that the interpreter is free to make the next examples meanwhile.
        total = tf.constant(0.0)
        for batch in batches:
            total += self._step(tf.gather(features, batch), tf.gather(targets, batch))
        return total

    def _update(self, features: Any, targets: Any) -> Any:
        with tf.GradientTape() as tape:
            value = loss(self._weights, features, targets)
        step = self._steps.assign_add(1)
        # Warm up, hold, then fall to almost nothing over the last 70%.
        warm_up = step / min(100, self._total_steps / 10)
        rate = self._rate * tf.minimum(tf.minimum(warm_up, 1), (1 - step / self._total_steps) / 0.7 + 0.005)
        gradients = tape.gradient(value, self._weights)
        for part, gradient, first, second in zip(self._weights, gradients, self._first, self._second, strict=True):
            if part.shape.rank == 2 and part.shape[1] == WIDTH:
                momentum = first.assign(0.95 * first + gradient)
                part.assign(part * (1 - _DECAY * rate) - rate * _orthogonalised(gradient + 0.95 * momentum))
            else:
                mean = first.assign(0.9 * first + 0.1 * gradient) / (1 - 0.9**step)
                square = second.assign(0.99 * second + 0.01 * gradient**2) / (1 - 0.99**step)
                part.assign_sub(0.3 * rate * mean / (tf.sqrt(square) + 1e-9))
        return value


def _orthogonalised(matrix: Any) -> Any:
    """Five Newton-Schulz steps, with Muon's coefficients, take every singular value close to 1."""
    matrix /= tf.norm(matrix) + 1e-9
    for _ in range(5):
        gram = tf.matmul(matrix, matrix, transpose_a=True)
        matrix = 3.4445 * matrix + matrix @ (2.0315 * gram @ gram - 4.775 * gram)
    return matrix
