"""Shared by `tests/` and `hil/tests/`."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "phonokit", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("phonokit")


def pytest_collection_modifyitems(config, items):
    """With --device, only the hardware suite runs: the other tests bring their own devices, or need none."""
    if config.getoption("phonokit_devices"):
        root = Path(__file__).parent
        others = [item for item in items if item.path.is_relative_to(root) and item.path.parent.name != "suite"]
        config.hook.pytest_deselected(items=others)
        items[:] = [item for item in items if item not in others]


@pytest.fixture(scope="session", autouse=True)
def own_folders(tmp_path_factory, pytestconfig):
    """Keys, units and the list of emulators stay out of the user's own folders, and no test reaches a real radio."""
    if pytestconfig.getoption("phonokit_devices"):  # A device that is named may need them.
        yield
        return
    with pytest.MonkeyPatch.context() as patch:
        for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME"):
            patch.setenv(name, str(tmp_path_factory.mktemp("xdg")))
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path_factory.mktemp('bus')}/none")
        yield


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("PHONOKIT_DATA"):
        pytest.skip("PHONOKIT_DATA does not name a folder of recordings")
    return Path(os.environ["PHONOKIT_DATA"])
