"""`track`'s network, its loss and its gradients.

Every layer is relu(x + conv(x)). The skip is the identity on one of the convolution's three taps, so it is folded into
the weights: the device runs plain convolutions, with no additions to rescale.

It is written in NumPy, because matrices this small train twice as fast there as in TensorFlow.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from phonokit_core.track import FEATURES, LOOKAHEAD_FRAMES, OUTPUTS, PERIOD

STRIDE = 2  # The network runs every 40 ms, and answers for two frames at once.
# Each layer's dilation. A centred one looks ahead by its dilation; the others only back. What counts most in noise is
# how many beats the network sees, on both sides.
_CENTRED, _CAUSAL = (1, 2, 4, 8, 14, 21), (32, 45, 12, 5, 2)
DILATIONS = (1, *_CENTRED, *_CAUSAL, 1)
assert STRIDE * sum(_CENTRED) == LOOKAHEAD_FRAMES
_EARLY_SHARE = 1 / 6  # Of the channels. Their skip has no delay in any layer, so they can carry the early output.
_LOSS_WEIGHTS = np.array([1, 0.4, 0.2, 0.15, 0.01], np.float32)  # For each output.

Singles = NDArray[np.float32]
Weights = list[Singles]  # For each layer, a kernel of (taps, inputs, outputs) and a bias.


def initial_weights(rng: np.random.Generator, width: int) -> Weights:
    def layer(taps: int, inputs: int, outputs: int, spread: float, bias: float = 0) -> Weights:
        kernel = rng.normal(0, spread / np.sqrt(taps * inputs), (taps, inputs, outputs))
        return [kernel.astype(np.float32), np.full(outputs, bias, np.float32)]

    hidden = [part for _ in DILATIONS[1:-1] for part in layer(3, width, width, 0.5)]
    return [*layer(2, STRIDE * FEATURES, width, 0.7), *hidden, *layer(1, width, STRIDE * OUTPUTS, 0.1, -1)]


def folded(weights: Weights) -> list[tuple[Singles, Singles]]:
    """Each layer's kernel, with its skip, and its bias."""
    layers = list(zip(weights[::2], weights[1::2], strict=True))
    for index, (kernel, bias) in enumerate(layers[1:-1], 1):
        layers[index] = kernel + _skip(len(bias), index <= len(_CENTRED)), bias
    return layers


@cache
def _skip(width: int, centred: bool) -> Singles:
    kernel, channels = np.zeros((3, width, width), np.float32), np.arange(width)
    kernel[np.where(centred & (channels >= round(_EARLY_SHARE * width)), 1, 2), channels, channels] = 1
    return kernel


def outputs(weights: Weights, features: np.ndarray) -> Singles:
    """From (example, frame, feature) to (example, frame, output)."""
    return _forward(folded(weights), features)[-1].reshape(len(features), -1, OUTPUTS)


def loss(found: Singles, targets: np.ndarray) -> tuple[Singles, Singles]:
    """Each output's mean loss, and the gradient of their sum. A target that is NaN is unknown, and costs nothing.

    The loss is the cross-entropy of a logit, and the square error of the period.
    """
    scale = np.isfinite(targets) * (_LOSS_WEIGHTS / np.float32(targets.size / OUTPUTS))
    targets = np.nan_to_num(targets)
    losses = np.maximum(found, 0) + np.log1p(np.exp(-np.abs(found))) - found * targets
    slopes = expit(found) - targets
    errors = found[..., PERIOD] - targets[..., PERIOD]
    losses[..., PERIOD], slopes[..., PERIOD] = errors**2, 2 * errors
    return (losses * scale).reshape(-1, OUTPUTS).sum(axis=0), slopes * scale


def gradients(weights: Weights, features: np.ndarray, targets: np.ndarray) -> tuple[float, Weights]:
    """The loss on some examples, and its gradient for each part of the weights."""
    layers = folded(weights)
    *inputs, found = _forward(layers, features)
    losses, slope = loss(found.reshape(targets.shape), targets.astype(np.float32))
    slope, steps = slope.reshape(found.shape), found.shape[1]
    ones = np.ones(len(found) * steps, np.float32)
    backwards: Weights = []
    for (kernel, _), values, dilation in zip(layers[::-1], inputs[::-1], DILATIONS[::-1], strict=True):
        lags, across = _lags(kernel, dilation), values.swapaxes(1, 2)
        by_tap = np.array([across[:, :, : steps - lag] @ slope[:, lag:] for lag in lags])
        backwards += [ones @ slope.reshape(len(ones), -1), by_tap.sum(axis=1)]
        if values is not inputs[0]:
            *taps, newest = np.ascontiguousarray(kernel.swapaxes(1, 2))
            earlier = slope @ newest
            for tap, lag in zip(taps, lags, strict=False):
                earlier[:, :-lag] += slope[:, lag:] @ tap
            slope = np.multiply(earlier, values > 0, out=earlier)
    return float(losses.sum()), backwards[::-1]


def _forward(layers: list[tuple[Singles, Singles]], features: np.ndarray) -> list[Singles]:
    """The input, and what each layer makes of it, as (example, step, channel).

    One example's matrices are small enough for BLAS's fastest routines. NumPy adds and compares whole matrices several
    times faster than it does a row or a number.
    """
    values = [features.astype(np.float32).reshape(len(features), features.shape[1] // STRIDE, -1)]
    for (kernel, bias), dilation in zip(layers, DILATIONS, strict=True):
        sums = values[-1] @ kernel[-1]
        for tap, lag in zip(kernel[:-1], _lags(kernel, dilation), strict=False):
            sums[:, lag:] += values[-1][:, :-lag] @ tap
        sums += np.tile(bias, (sums.shape[1], 1))
        values.append(sums if len(values) == len(layers) else np.maximum(sums, np.zeros_like(sums[0]), out=sums))
    return values


def _lags(kernel: Singles, dilation: int) -> range:
    return range((len(kernel) - 1) * dilation, -1, -dilation)
