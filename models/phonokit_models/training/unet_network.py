"""hEARt's U-Net and its training step."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf

from phonokit_models.training.unet_examples import Images
from phonokit_reference.papers import mel

LEVELS = 4
BATCH = 64
_LEARNING_RATE = 0.001
_DROPOUT = 0.1
_USUAL_PIXEL = 0.45


def build(width: int, seed: int) -> Any:
    """`width` feature maps at full size, doubled at each pooling."""
    layers = keras.layers
    keras.utils.set_random_seed(seed)

    def block(values: Any, maps: int) -> Any:
        normalise = layers.BatchNormalization(momentum=0.9)
        return normalise(layers.Conv2D(maps, 3, padding="same", activation="relu")(values))

    values = image = keras.Input(mel.IMAGE_SHAPE)
    skips = []
    for level in range(LEVELS):
        skips.append(block(values, width << level))
        values = layers.Dropout(_DROPOUT)(layers.MaxPooling2D()(skips[-1]))
    values = block(values, width << LEVELS)
    for skip in reversed(skips):
        maps = skip.shape[-1]
        values = block(layers.Concatenate()([layers.Conv2DTranspose(maps, 2, 2)(values), skip]), maps)
    # From random last weights, the network would learn to cancel large maps against each other, which int8 cannot.
    network = keras.Model(image, layers.Conv2D(1, 1, kernel_initializer="zeros")(values))
    first = network.layers[1]
    first.bias.assign(-_USUAL_PIXEL * np.sum(first.kernel, axis=(0, 1, 2)))  # Or half of its ReLUs would start dead.
    return network


class Trainer:
    """Adam on the mean square error. All state is in `variables`."""

    def __init__(self, network: Any) -> None:
        self._network, self._adam = network, keras.optimizers.Adam(_LEARNING_RATE)
        self._adam.build(network.trainable_variables)
        self.variables = [*network.variables, *self._adam.variables]
        self._step = tf.function(self._update)

    @property
    def steps(self) -> int:
        return int(self._adam.iterations.numpy())

    def fit(self, images: Images, total_steps: int) -> float:
        """One step for each batch in the images. The rate falls to nothing over the last quarter of the run."""
        losses = []
        for inputs, targets in zip(*(np.split(part, len(part) // BATCH) for part in images), strict=True):
            self._adam.learning_rate.assign(_LEARNING_RATE * min(1, 4 * (1 - self.steps / total_steps)))
            losses.append(self._step(inputs.astype(np.float32), targets.astype(np.float32)))
        return float(np.mean(losses))

    def _update(self, inputs: Any, targets: Any) -> Any:
        with tf.GradientTape() as tape:
            loss = tf.reduce_mean(tf.square(self._network(inputs, training=True) - targets))
        self._adam.apply(tape.gradient(loss, self._network.trainable_variables))
        return loss


def mean_square_error(network: Any, images: Images) -> float:
    return float(np.mean((network.predict(images[0].astype(np.float32), BATCH, verbose=0) - images[1]) ** 2))
