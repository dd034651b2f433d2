"""The trained U-Net, rewritten so that int8 loses as little as it can.

The converter gives a tensor one scale, from its most extreme value, so a quiet map beside a loud one is left a few
steps. Here each map is first scaled to fill 0 to 6, and the layer that reads it undoes that. Only the rare values
beyond 6 change: ReLU6 cuts them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from phonokit_models.training.rounding import rounded

Step = Callable[..., Any]
Grid = Callable[[np.ndarray, "_Maps"], np.ndarray]

_CEILING = 6
_KEPT = 0.9999  # The share of each map's values that stays below the ceiling.


@dataclass(frozen=True)
class _Maps:
    """An exported tensor. Times `gains`, map by map, it is the trained network's."""

    make: Step
    examples: Any
    gains: np.ndarray

    def then(self, step: Step, gains: np.ndarray, *others: "_Maps") -> "_Maps":
        sources = (self, *others)

        def make(image: Any, made: dict[Step, Any]) -> Any:
            if make not in made:
                made[make] = step(*(source.make(image, made) for source in sources))
            return made[make]

        return _Maps(make, step(*(source.examples for source in sources)), gains)


def export_function(network: Any, examples: np.ndarray, for_int8: bool, kept: float = _KEPT) -> Callable[[Any], Any]:
    """The network in operators on which TFLite Micro and LiteRT agree exactly. `examples` give the maps' ranges."""

    def grid(kernel: np.ndarray, maps: _Maps) -> np.ndarray:
        return rounded(kernel, np.asarray(maps.examples)) if for_int8 else kernel

    maps, skips = _Maps(lambda image, made: image, examples.astype(np.float32), np.ones(examples.shape[-1])), []
    for layer in network.layers[:-2]:
        weights = layer.get_weights()
        if isinstance(layer, keras.layers.Conv2DTranspose):
            maps = _up_convolution(maps, weights[0], weights[1], kept, grid)
        elif isinstance(layer, keras.layers.Conv2D):
            maps = _convolution(maps, weights[0], weights[1], kept, grid)
        elif isinstance(layer, keras.layers.BatchNormalization):
            maps = _normalisation(maps, *_gain_and_offset(layer))
        elif isinstance(layer, keras.layers.MaxPooling2D):
            skips.append(maps)
            maps = maps.then(partial(tf.nn.max_pool2d, ksize=2, strides=2, padding="VALID"), maps.gains)
        elif isinstance(layer, keras.layers.Concatenate):
            skip = skips.pop()
            maps = maps.then(lambda *parts: tf.concat(parts, -1), np.concatenate([maps.gains, skip.gains]), skip)
    # The last convolution has no padding, so the normalisation before it folds in. No pixel is negative, so with a
    # ReLU int8 need not span such values.
    (gain, offset), (kernel, bias) = _gain_and_offset(network.layers[-2]), network.layers[-1].get_weights()
    kernel, bias = kernel * (gain * maps.gains)[:, None], bias + offset @ kernel[0, 0]
    pixels = maps.then(partial(_convolve, kernel=grid(kernel, maps), bias=bias, activation=tf.nn.relu), np.ones(1))
    return lambda image: pixels.make(image, {})


def _gain_and_offset(normalisation: Any) -> tuple[np.ndarray, np.ndarray]:
    gain, bias, mean, variance = normalisation.get_weights()
    gain = gain / np.sqrt(variance + normalisation.epsilon)
    return gain, bias - gain * mean


def _convolve(values: Any, kernel: np.ndarray, bias: np.ndarray, activation: Step = tf.identity) -> Any:
    return activation(tf.nn.conv2d(values, kernel.astype(np.float32), 1, "SAME") + bias.astype(np.float32))


def _ranges(values: Any, kept: float) -> np.ndarray:
    """Each map's, but at least a small share of the usual one: a dead map would get a huge gain."""
    ranges = np.quantile(np.reshape(values, (-1, values.shape[-1])), kept, axis=0)
    return np.asarray(np.maximum(ranges, np.mean(ranges) / 50 + 1e-6))


def _convolution(maps: _Maps, kernel: np.ndarray, bias: np.ndarray, kept: float, grid: Grid) -> _Maps:
    kernel = kernel * maps.gains[:, None]
    gains = _ranges(_convolve(maps.examples, kernel, bias, tf.nn.relu), kept) / _CEILING
    step = partial(_convolve, kernel=grid(kernel / gains, maps), bias=bias / gains, activation=tf.nn.relu6)
    return maps.then(step, gains)


def _normalisation(maps: _Maps, gain: np.ndarray, offset: np.ndarray) -> _Maps:
    """It follows the ReLU, so it cannot fold into the convolution. It becomes a depthwise 1x1 one."""
    gain = gain * maps.gains
    ends = np.array([offset, offset + _CEILING * gain])
    gains = np.maximum(np.abs(gain), np.abs(ends).max(axis=0) / _CEILING) + 1e-9
    kernel, bias = (gain / gains).astype(np.float32).reshape(1, 1, -1, 1), (offset / gains).astype(np.float32)
    return maps.then(lambda values: tf.nn.depthwise_conv2d(values, kernel, [1] * 4, "VALID") + bias, gains)


def _up_convolution(maps: _Maps, kernel: np.ndarray, bias: np.ndarray, kept: float, grid: Grid) -> _Maps:
    """A 1x1 convolution to four times the maps, which are then laid out as 2x2 pixels."""
    kernel, bias = (kernel.reshape(-1, len(maps.gains)) * maps.gains).T[None, None], np.tile(bias, 4)
    spread = tf.abs(tf.nn.depth_to_space(_convolve(maps.examples, kernel, bias), 2))
    gains = _ranges(spread, kept) / (_CEILING / 3)  # It has both signs, and shares a scale with the skip that it joins.
    step = partial(_convolve, kernel=grid(kernel / np.tile(gains, 4), maps), bias=bias / np.tile(gains, 4))
    return maps.then(lambda values: tf.nn.depth_to_space(step(values), 2), gains)
