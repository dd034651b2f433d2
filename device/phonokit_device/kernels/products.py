"""The loops in which most of the time goes, each in the fastest form that this interpreter runs."""

import sys

if sys.implementation.name == "micropython":
    from phonokit_device.kernels.gather import pair_inputs

    try:
        from phonokit_device.kernels.thumb import correlate, multiply_pairs, requantise

        KIND = "viper and Thumb-2"
    except ImportError:
        from phonokit_device.kernels.unrolled import correlate, multiply_pairs, requantise

        KIND = "viper"
else:
    from phonokit_device.kernels.plain import correlate, multiply_pairs, pair_inputs, requantise
    from phonokit_device.kernels.viper import COMPILER as KIND

PAIR_GROUP = 10  # Rows of words are padded to a multiple of this. Filters come from the plan in multiples of 8.

__all__ = ["KIND", "PAIR_GROUP", "correlate", "multiply_pairs", "pair_inputs", "requantise"]
