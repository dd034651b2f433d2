"""The device's loops as Linux runs them: compiled by numba if it is there, and as plain Python."""

import kernel_driver
import numpy as np
import pytest
from classifier_cases import CLASSIFIER_STRATEGIES, LINUX_CLASSIFIER_STRATEGIES
from hypothesis import given, settings, strategies as st
from kernel_cases import STRATEGIES, case, expected
from oracle import MODELS, spec_of
from paper_cases import LINUX_STRATEGIES, PAPER_STRATEGIES
from vest_cases import LINUX_VEST_STRATEGIES, VEST_STRATEGIES

from phonokit_device.kernels import Kernels

kernels = Kernels()
EVERY = STRATEGIES | PAPER_STRATEGIES | VEST_STRATEGIES | LINUX_STRATEGIES | LINUX_VEST_STRATEGIES
EVERY |= CLASSIFIER_STRATEGIES | LINUX_CLASSIFIER_STRATEGIES


@pytest.mark.parametrize("name", EVERY)
@settings(max_examples=25)
@given(data=st.data())
def test_each_kernel_equals_its_reference(name, data):
    encoded = data.draw(EVERY[name])
    assert kernel_driver.run(kernels, encoded) == expected(encoded)


@pytest.mark.parametrize("name", MODELS)
def test_whole_models_equal_the_reference_on_the_loops_and_on_litert(name):
    litert = pytest.importorskip("phonokit_device.kernels.linux.litert")
    spec = spec_of(name, with_file=True)
    assert "tflite" in spec
    ticks = np.random.default_rng(1).normal(0, 30, (60, 160)).astype(np.int64).clip(-128, 127)
    encoded = case("Network", [spec], [[tick] for tick in ticks])
    assert kernel_driver.run(kernels, encoded) == kernel_driver.run(litert, encoded) == expected(encoded)
