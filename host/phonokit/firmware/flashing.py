"""Put the runtime on a board. The old one stays until the new one has passed its self-test."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from phonokit.firmware.applying import apply, drive_of, problems
from phonokit.firmware.config_keys import Values, read_values
from phonokit.firmware.configuration import Prepared, StoredConfig, decode_config, prepare
from phonokit.firmware.heap import fits, needs_paging, with_fitting_model, with_paging
from phonokit.firmware.self_test import SelfTest, self_test
from phonokit.firmware.targets import Target
from phonokit.firmware.targets.circuitpython import CircuitPythonTarget
from phonokit.firmware.targets.linux import LinuxTarget
from phonokit.firmware.targets.micropython import MicroPythonTarget
from phonokit.firmware.targets.systemd import install_service
from phonokit.link import discovery
from phonokit.link.connection import Connection
from phonokit.link.devices import SIMULATED, Device, DeviceLike, open_port, using
from phonokit.link.ports import DeviceError, local
from phonokit.link.ports.serial_port import SerialPort
from phonokit.tables import Result
from phonokit.text import printable
from phonokit_core import checksummed
from phonokit_core.errors import PhonokitError

_GREETING_S = 2.5
_RADIO_START_S = 0.3
_RESET_BY_HAND = "Press the board's reset button, so that its data port appears. Then flash again, for the self-test."


@dataclass(frozen=True)
class Flashed(Result):
    """`files_sent` of the runtime's `files` had changed. `values` is how many the self-test found identical.

    `real_time_share` is the time that the method took on the board, over the length of its sound. `encryption` is as
    in `Info`.
    """

    device: str
    board: str
    interpreter: str
    architecture: str
    heap_bytes: int | None
    files: int
    files_sent: int
    identical: bool | None
    values: int
    real_time_share: float | None
    config: Values
    warnings: tuple[str, ...]
    encryption: str | None = None


def flash(
    device: DeviceLike = None,
    changes: Mapping[str, object] | None = None,
    *,
    replace_main: bool = False,
    source: str | os.PathLike[str] | None = None,
    on_step: Callable[[str], None] | None = None,
) -> Flashed:
    """Install or update the runtime, test it bit for bit, and leave it listening.

    `changes` are as for `configure`; the rest of the configuration and the log stay. `replace_main` allows a user's own
    `main.py` to be moved aside. `source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`.
    """
    wanted, say = read_values(dict(changes or {})), on_step or (lambda text: None)
    with open_target(device) as (target, warnings):
        try:
            prepared = _prepare(target, wanted, warnings)
            say(f"Copying the runtime to {target.facts.name} ({target.interpreter}, {target.architecture})")
            files = target.bundle(None if source is None else Path(source))
            slot, sent = target.synchronise(files)
            say("Testing it against the reference")
            tested, encryption = _test_slot(target, slot, prepared, warnings)
        except BaseException:
            with suppress(PhonokitError):  # After a reset, the old one returns anyway.
                target.roll_back()
            raise
        warnings += target.activate(slot, files, replace_main)
    if prepared.config["sensor"] == "none":
        warnings.append("No microphone is set. Give its pins, such as: phonokit config sensor=i2s pins=SCK,WS,SD")
    return Flashed(
        target.name,
        target.facts.name,
        target.interpreter,
        target.architecture,
        target.facts.heap_bytes,
        len(files),
        len(sent),
        True if tested else None,
        tested.values if tested else 0,
        tested.real_time_share if tested else None,
        prepared.config,
        tuple(map(printable, warnings)),
        encryption,
    )


def _prepare(target: Target, wanted: Values, warnings: list[str]) -> Prepared:
    old = _old_config(target, warnings)
    prepared = prepare(old, chosen := with_fitting_model(old, wanted, target.facts), target.facts, recompile=True)
    if prepared.config["bluetooth"] and not old and "bluetooth" not in wanted and not fits(prepared, target.facts):
        chosen = with_fitting_model(old, wanted | {"bluetooth": False}, target.facts)
        prepared = prepare(old, chosen, target.facts, recompile=True)
        warnings.append("Bluetooth was left off, since it does not fit in the heap beside the method.")
    if chosen.get("model") != wanted.get("model"):
        warnings.append(f"The model is {chosen['model']}, since the larger and better one does not fit in the heap.")
    return with_paging(prepared, needs_paging(prepared, target.facts, target.name))


def _old_config(target: Target, warnings: list[str]) -> StoredConfig | None:
    try:
        return decode_config(target.config_file)
    except PhonokitError:
        if (
            target.config_file
            and target.config_file[4:5] > bytes([checksummed.VERSION])
            and target.config_file.startswith(checksummed.CONFIG)
        ):
            raise
        warnings.append("The old configuration was damaged, so the defaults were taken.")
        return None


def _test_slot(
    target: Target, slot: str, prepared: Prepared, warnings: list[str]
) -> tuple[SelfTest | None, str | None]:
    """Gives the self-test's result, and what protects the radio."""
    connection = target.start("" if slot == target.active else slot)
    if connection is None:
        assert isinstance(target, CircuitPythonTarget)
        prepared.stored["config"]["name"] = prepared.config["name"] or "phonokit"
        target.keep_untested(slot, prepared.to_bytes())
        warnings.append(_RESET_BY_HAND)
        return None, None
    if connection.about["slot"] != slot:
        failure = printable(connection.about["failure"])
        raise DeviceError(
            f"The new runtime did not start on {target.name} ({failure}), so the old one is back. Correct it."
        )
    tested = self_test(connection, prepared)
    apply(connection, prepared)
    connection.port.sleep(_RADIO_START_S)
    status = connection.status()
    warnings += [*tested.warnings, *problems(status, target.facts.name, prepared.config)]
    return tested, status.get("encryption")


@contextmanager
def open_target(device: DeviceLike) -> Iterator[tuple[Target, list[str]]]:
    with ExitStack() as stack:
        name = device.name if isinstance(device, Device) else os.fspath(device or discovery.only_device())
        connection, warnings = None, list[str]()
        if name.startswith("ble:"):
            raise DeviceError("A runtime is never sent over Bluetooth. Connect the device by USB.")
        if isinstance(device, Device) or name.startswith(SIMULATED):
            connection = stack.enter_context(using(device)).connection
            port = connection.port
        elif discovery.circuitpy_facts(Path(name)):
            yield CircuitPythonTarget(name, Path(name), stack), warnings
            return
        elif name == local.NAME:
            port, warnings = install_service()
            connection = Connection(stack.enter_context(port), name)
        else:
            port = stack.enter_context(open_port(name))
            with suppress(DeviceError):  # Then it is MicroPython without a runtime, or nothing at all.
                connection = Connection(port, name, _GREETING_S, starts_runtime=False)
        family = connection.about["family"] if connection else "micropython"
        if connection and family == "linux":
            yield LinuxTarget(connection), warnings
        elif connection and family == "circuitpython":
            yield CircuitPythonTarget(name, drive_of(connection), stack, connection), warnings
        else:
            assert isinstance(port, SerialPort)
            yield MicroPythonTarget(name, port, stack), warnings
