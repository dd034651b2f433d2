"""The pytest plugin: `--device`, the fixtures `device` and `assert_identical`, and the hardware suite.

pytest loads it in every project that has phonokit installed, so it imports little, and does nothing unless it is asked.
"""

import os
import shutil
import sys
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

import phonokit

SIMULATORS = ["sim:linux", "sim:cortex-m4"]
REQUIRED = "PHONOKIT_REQUIRE_BOARD"

_EMULATORS = {
    "sim:cortex-m4": "qemu-system-arm",
    "sim:pico": "node",
    "sim:rv32": "qemu-system-riscv32",
    "sim:xtensa": "qemu-xtensa",
}
_OPTIONS = ("--device", "--device-source", "--device-cases")
_HERE = Path(__file__).parent
SUITE = _HERE / "suite" if (_HERE / "suite").is_dir() else _HERE.parent / "tests" / "suite"  # In a wheel, or a clone.


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("phonokit").addoption
    add(
        "--device",
        dest="phonokit_devices",
        action="append",
        metavar="DEVICE",
        help="A serial port, ble:NAME, local, or a simulated one such as sim:pico; may be repeated. "
        "If no tests are named, phonokit's hardware suite runs too. Default: sim:linux and sim:cortex-m4.",
    )
    add("--device-source", metavar="DIR", help="A changed copy of phonokit_device, for simulated devices to run.")
    add("--device-cases", metavar="DIR", default="phonokit-cases", help="Where a mismatch is saved.")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, object, object]:
    """pytest seeks its configuration before it knows these options, and takes a value that is a path for a test's.

    After `--device /dev/ttyACM0` it has looked in /dev. So the command is started again, with `--device=/dev/ttyACM0`.
    """
    given = list(early_config.invocation_params.args)
    joined: list[str] = []
    for argument in given:
        is_value = joined and joined[-1] in _OPTIONS and os.path.exists(argument)  # noqa: PTH110 (it never raises)
        joined.append(f"{joined.pop()}={argument}" if is_value else argument)
    if joined != given and sys.orig_argv[-len(given) :] == given and os.name == "posix":
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1 : -len(given)], *joined])
    return (yield)


def pytest_configure(config: pytest.Config) -> None:
    given = config.getoption("phonokit_devices")
    if not all(name.startswith("sim:") for name in given or ()):
        if getattr(config.option, "numprocesses", None):
            raise pytest.UsageError("A board serves one process at a time. Leave out -n.")
        if config.getoption("device_source"):
            raise pytest.UsageError("--device-source is for simulated devices. Put it on a board with flash --source.")
    if given and config.args_source != pytest.Config.ArgsSource.ARGS:
        config.args += [str(SUITE)] * (not any(SUITE.is_relative_to(Path(path).absolute()) for path in config.args))

    @pytest.fixture(scope="session", params=list(dict.fromkeys(given or SIMULATORS)))
    def device_name(request: pytest.FixtureRequest) -> str:
        """Each --device in turn."""
        if request.param in _EMULATORS:
            need_emulator(request.param, required=bool(given))
        return str(request.param)

    holder = ModuleType("phonokit_devices")  # Its parameters are known only now.
    vars(holder)["device_name"] = device_name
    config.pluginmanager.register(holder)


def need_emulator(name: str, required: bool = False) -> None:
    if not shutil.which(program := _EMULATORS[name]):
        if required or os.environ.get(REQUIRED):
            pytest.fail(f"{name} needs {program}. docs/verify.md has the steps.", pytrace=False)
        pytest.skip(f"{name} needs {program}")


def need_qemu(required: bool = False) -> None:
    need_emulator("sim:cortex-m4", required)


@pytest.fixture(scope="session")
def device(device_name: str, pytestconfig: pytest.Config) -> Iterator["phonokit.Device"]:
    """The open device, as phonokit's functions take it."""
    source = pytestconfig.getoption("device_source")
    try:
        with phonokit.open_device(device_name, **({"source": source} if source else {})) as opened:
            yield opened
            return
    except phonokit.PhonokitError as error:
        problem = str(error)
    pytest.fail(problem, pytrace=False)


@pytest.fixture
def assert_identical(
    device: "phonokit.Device", request: pytest.FixtureRequest
) -> Callable[..., "phonokit.Verification"]:
    """`phonokit.verify` on the device. A mismatch fails the test, and is saved. `measure=True` counts instructions."""

    def check(sound: Any, *, measure: bool = False, **arguments: Any) -> "phonokit.Verification":
        __tracebackhide__ = True
        chosen = device if measure else replace(device, instructions_per_tick=None, counters=None)
        result = phonokit.verify(sound, chosen, **{"cases": request.config.getoption("device_cases")} | arguments)
        if not result.identical:
            lines = [f"{device.name} differs from the reference, first at {result.mismatch}", *result.warnings]
            if result.case:
                request.node.user_properties.append(("phonokit_case", result.case))
                lines.append(f"To replay it: phonokit verify {result.case} --device {device.name}")
            raise AssertionError("\n".join(lines))
        return result

    return check
