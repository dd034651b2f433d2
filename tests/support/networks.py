"""Small int8 models that use every supported operator. Needs TensorFlow; `make_samples.py` stores them."""

import keras
import numpy as np
import tensorflow as tf

from phonokit_models.training.export import convert

FRAMES = 120


def _conv(rng, x, outputs, taps=1, dilation=1, stride=1, causal=True):
    kernel = rng.normal(0, 1 / np.sqrt(taps * x.shape[-1]), (taps, 1, x.shape[-1], outputs)).astype("f")
    if causal and taps > 1:
        x = tf.pad(x, [[0, 0], [(taps - 1) * dilation, 0], [0, 0], [0, 0]])
    steps, gaps = [1, stride, 1, 1], [1, dilation, 1, 1]
    y = tf.raw_ops.Conv2D(input=x, filter=kernel, strides=steps, padding="VALID", dilations=gaps)
    return y + rng.normal(0, 0.3, outputs).astype("f")


def residual(rng, x):
    x = _conv(rng, x, 7)
    for dilation in (1, 4):
        x = x + tf.nn.relu(_conv(rng, x, 7, 3, dilation))
    delayed = tf.pad(x, [[0, 0], [3, 0], [0, 0], [0, 0]])[:, :FRAMES]
    return _conv(rng, tf.nn.relu(x + delayed), 2)


def separable(rng, x):
    x = tf.nn.relu6(_conv(rng, x, 5) * 3)
    kernel = rng.normal(0, 0.5, (4, 1, 5, 2)).astype("f")
    x = tf.nn.depthwise_conv2d(tf.pad(x, [[0, 0], [3, 0], [0, 0], [0, 0]]), kernel, [1, 1, 1, 1], "VALID")
    x = tf.nn.leaky_relu(x, 0.15) + rng.normal(0, 1, 10).astype("f")
    return _conv(rng, tf.nn.relu(x) + x, 2, 2)


def strided(rng, x):
    x = tf.nn.relu(_conv(rng, x, 9, 3, stride=5))
    return tf.reshape(_conv(rng, x, 10, 2, 2), [1, FRAMES, 1, 2])


def unpadded(rng, x):
    x = tf.nn.relu(_conv(rng, x, 6, 4, causal=False))
    return _conv(rng, x[:, 5:-5] + _conv(rng, x, 6, 3, 5, causal=False), 2)


def build(name):
    rng = np.random.default_rng(1)
    examples = rng.normal(0, 2, (8, FRAMES, 16))
    if name == "keras":
        return from_keras(lambda x: keras.layers.Conv1D(6, 3, padding="causal", dilation_rate=2, activation="relu")(x))
    return convert(lambda x: FUNCTIONS[name](rng, x), (1, FRAMES, 1, 16), examples)


def from_keras(middle):
    keras.utils.set_random_seed(1)
    first = keras.Input((FRAMES, 16), batch_size=1)
    hidden = middle(keras.layers.Conv1D(6, 2, padding="causal", bias_initializer="glorot_normal")(first))
    model = keras.Model(first, keras.layers.Conv1D(2, 1)(hidden))
    examples = np.random.default_rng(1).normal(0, 2, (8, 1, FRAMES, 16)).astype("f")
    converter = tf.lite.TFLiteConverter.from_keras_model(model)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.representative_dataset = lambda: ([example] for example in examples)
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    converter.inference_input_type = converter.inference_output_type = tf.int8
    return converter.convert()


FUNCTIONS = {function.__name__: function for function in (residual, separable, strided, unpadded)}
REFUSED = {
    "sigmoid": lambda x: keras.layers.Activation("sigmoid")(x),
    "pooling": lambda x: keras.layers.MaxPooling1D(2, 1)(x),
    "same": lambda x: keras.layers.Conv1D(6, 3, padding="same")(x),
    "dense": lambda x: keras.layers.Dense(6, activation="relu")(x),
}
