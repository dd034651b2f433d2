"""What the tests of the methods share."""

import numpy as np
import pytest

from phonokit_core import methods, plan
from phonokit_device.kernels import Kernels
from phonokit_reference import kernels

both = pytest.mark.parametrize("floating", [False, True], ids=["fixed", "float"])


def run_in_blocks(compiled, sound, cuts=(), on_device=False):
    """A plan's events, from sound that is cut at these samples."""
    method = methods.create(plan.decode([compiled]), Kernels() if on_device else kernels)
    blocks = np.split(sound, sorted(cuts))
    return [event for block in blocks for event in method.push(block.tobytes())] + method.finish()


def stage_outputs(compiled, sound, name):
    """What the reference traces for one stage."""
    traced, spec = [], plan.decode([compiled])
    method = methods.create(spec, kernels, lambda stage, _, values: traced.append((stage, [*values])))
    method.push(sound.tobytes())
    method.finish()
    return np.array([values for stage, values in traced if method.STAGES[stage][0] == name])


def rates(result):
    return np.array([window.bpm or np.nan for window in result.heart_rate])


def true_rates(wearer, result):
    return np.array([wearer.bpm(window.start_s, window.end_s) for window in result.heart_rate])
