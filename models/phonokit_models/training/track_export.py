"""`track`'s trained weights as causal convolutions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from phonokit_core.track import FEATURES, OUTPUTS, TICK_FRAMES
from phonokit_models.training.export import convert
from phonokit_models.training.network import DILATIONS, STRIDE, Weights, folded

# Long enough that an interpreter which recomputes the window has all that its last tick depends on.
WINDOW_FRAMES = (STRIDE * (1 + 2 * sum(DILATIONS[1:-1])) // TICK_FRAMES + 2) * TICK_FRAMES


def track_function(weights: Weights) -> Callable[[Any], Any]:
    """The network as causal convolutions over (1, frames, 1, 16)."""

    def convolve(values: Any, kernel: np.ndarray, bias: np.ndarray, dilation: int = 1, stride: int = 1) -> Any:
        kernel = kernel.reshape(-1, 1, values.shape[-1], len(bias))
        if past := (len(kernel) - 1) * dilation + 1 - stride:
            values = tf.pad(values, [[0, 0], [past, 0], [0, 0], [0, 0]])
        # The raw operator keeps its dilation; tf.nn.convolution would wrap it in SPACE_TO_BATCH_ND.
        steps, gaps = [1, stride, 1, 1], [1, dilation, 1, 1]
        return tf.raw_ops.Conv2D(input=values, filter=kernel, strides=steps, padding="VALID", dilations=gaps) + bias

    def function(features: Any) -> Any:
        first, *middle, last = folded(weights)
        hidden = tf.nn.relu(convolve(features, *first, stride=STRIDE))
        for layer, dilation in zip(middle, DILATIONS[1:-1], strict=True):
            hidden = tf.nn.relu(convolve(hidden, *layer, dilation))
        return tf.reshape(convolve(hidden, *last), [1, -1, 1, OUTPUTS])

    return function


def export_track(weights: Weights, features: np.ndarray) -> tuple[bytes, bytes]:
    """The int8 model and its unquantised version."""
    shape, function = (1, WINDOW_FRAMES, 1, FEATURES), track_function(weights)
    return convert(function, shape, features[:, -WINDOW_FRAMES:]), convert(function, shape)
