"""What keeps the tests that train a network from depending on the computer's speed."""

import os

import pytest

# A trained model's bits depend on TensorFlow's number of threads, which is settled at its first use. Which test that
# is depends on how fast the workers run.
os.environ["TF_NUM_INTRAOP_THREADS"] = os.environ["TF_NUM_INTEROP_THREADS"] = "1"


def pytest_itemcollected(item):
    """Training waits for nothing, so it cannot hang. A time limit would only test the computer."""
    if item.get_closest_marker("full"):
        item.add_marker(pytest.mark.timeout(0))
