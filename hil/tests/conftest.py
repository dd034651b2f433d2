"""`device`, `device_name` and `assert_identical` come from the plugin. These are for the emulators alone."""

import pytest

import phonokit
from phonokit_hil.plugin import need_emulator


@pytest.fixture(scope="session")
def emulator():
    need_emulator("sim:cortex-m4")


@pytest.fixture(scope="session")
def kind(device_name):
    """As `emulate` takes it."""
    return device_name.removeprefix("sim:")


@pytest.fixture(scope="session")
def cortex_m4(emulator):
    """With so little heap that it pages."""
    with phonokit.open_device("sim:cortex-m4", heap_bytes=132 * 1024) as opened:
        yield opened


@pytest.fixture(scope="session")
def linux():
    with phonokit.open_device("sim:linux") as opened:
        yield opened
