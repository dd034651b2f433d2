import os
import shutil
from dataclasses import replace

import pytest

import phonokit

REQUIRED = "PHONOKIT_REQUIRE_BOARD"


@pytest.fixture(scope="session")
def emulator():
    """Skips without QEMU, unless the emulated board is required."""
    if not shutil.which("qemu-system-arm"):
        (pytest.fail if os.environ.get(REQUIRED) else pytest.skip)("the emulated board needs qemu-system-arm")


@pytest.fixture(scope="session", params=["sim:linux", "sim:cortex-m4"])
def device_name(request):
    if request.param == "sim:cortex-m4":
        request.getfixturevalue("emulator")
    return request.param


@pytest.fixture(scope="session")
def kind(device_name):
    """As `emulate` takes it."""
    return device_name.removeprefix("sim:")


@pytest.fixture(scope="session")
def device(device_name):
    """The emulated board gets only the heap that two ears are promised to need."""
    options = {"heap_bytes": 160 * 1024} if device_name == "sim:cortex-m4" else {}
    with phonokit.open_device(device_name, **options) as opened:
        yield opened


@pytest.fixture(scope="session")
def unmeasured(device):
    """The same device, spared the second run that counts its instructions."""
    return replace(device, instructions_per_tick=None)


@pytest.fixture(scope="session")
def cortex_m4(emulator):
    """With only the heap that one channel of `track` is promised to need."""
    with phonokit.open_device("sim:cortex-m4", heap_bytes=128 * 1024) as opened:
        yield opened


@pytest.fixture(scope="session")
def linux():
    with phonokit.open_device("sim:linux") as opened:
        yield opened
