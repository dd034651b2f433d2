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
_OPTIONS: dict[str, dict[str, Any]] = {
    "device": {
        "dest": "phonokit_devices",
        "action": "append",
        "metavar": "DEVICE",
        "help": "A serial port, ble:NAME, local, or a simulated one such as sim:pico; may be repeated. If no tests are "
        "named, phonokit's hardware suite runs too. Default: sim:linux and sim:cortex-m4. Each of these options "
        "also works without 'phonokit-', unless your project has an option of that name.",
    },
    "device-source": {"dest": "phonokit_source", "metavar": "DIR", "help": "A changed copy of phonokit_device to run."},
    "device-cases": {"dest": "phonokit_cases", "metavar": "DIR", "help": "Where a mismatch is saved."},
}
_HERE = Path(__file__).parent
SUITE = _HERE / "suite" if (_HERE / "suite").is_dir() else _HERE.parent / "tests" / "suite"  # In a wheel, or a clone.


def pytest_addoption(parser: pytest.Parser) -> None:
    for name, options in _OPTIONS.items():
        parser.getgroup("phonokit").addoption(f"--phonokit-{name}", **options)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, object, object]:
    """Other projects have a `--device` of their own. So it is ours only if it is given and nobody has added it."""
    result = yield
    if any(argument.startswith("--device") for argument in args):
        unknown = {argument.partition("=")[0] for argument in parser.parse_known_and_unknown_args(args)[1]}
        ours = [f"--{name}" for name in _OPTIONS if f"--{name}" in unknown]
        _restart_with_values_joined(early_config, ours)
        for flag in ours:
            parser.getgroup("phonokit").addoption(flag, **_OPTIONS[flag[2:]])
    return result


def _restart_with_values_joined(config: pytest.Config, flags: list[str]) -> None:
    """pytest seeks its configuration before it knows these flags, and takes their values for the paths of tests.

    After `--device /dev/ttyACM0` it has looked in /dev. So the command is started again, with `--device=/dev/ttyACM0`.
    """
    given = list(config.invocation_params.args)
    joined: list[str] = []
    for argument in given:
        joined.append(f"{joined.pop()}={argument}" if joined and joined[-1] in flags else argument)
    if joined != given and sys.orig_argv[-len(given) :] == given and os.name == "posix":
        if capture := config.pluginmanager.getplugin("capturemanager"):
            capture.stop_global_capturing()
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1 : -len(given)], *joined])


def pytest_configure(config: pytest.Config) -> None:
    given = config.getoption("phonokit_devices")
    if not all(name.startswith("sim:") for name in given or ()):
        if getattr(config.option, "numprocesses", None):
            raise pytest.UsageError("A board serves one process at a time. Leave out -n.")
        if config.getoption("phonokit_source"):
            raise pytest.UsageError("--device-source is for simulated devices. Put it on a board with flash --source.")
    has_suite = any(SUITE.is_relative_to(Path(path).absolute()) for path in config.args)
    if given and config.args_source != pytest.Config.ArgsSource.ARGS and not has_suite:
        config.args.append(str(SUITE))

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
            pytest.fail(f"{name} needs {program}. docs/how-to/verify.md has the steps.", pytrace=False)
        pytest.skip(f"{name} needs {program}")


@pytest.fixture(scope="session")
def device(device_name: str, pytestconfig: pytest.Config) -> Iterator["phonokit.Device"]:
    """The open device, as phonokit's functions take it."""
    source = pytestconfig.getoption("phonokit_source")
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
        arguments.setdefault("cases", request.config.getoption("phonokit_cases") or "phonokit-cases")
        result = phonokit.verify(sound, chosen, **arguments)
        if not result.identical:
            lines = [f"{device.name} differs from the reference, first at {result.mismatch}", *result.warnings]
            if result.case:
                request.node.user_properties.append(("phonokit_case", result.case))
                lines.append(f"To replay it: phonokit verify {result.case} --device {device.name}")
            raise AssertionError("\n".join(lines))
        return result

    return check
