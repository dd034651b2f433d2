"""Shared by `tests/` and `hil/tests/`."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "phonokit", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("phonokit")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("PHONOKIT_DATA"):
        pytest.skip("PHONOKIT_DATA does not name a folder of recordings")
    return Path(os.environ["PHONOKIT_DATA"])
