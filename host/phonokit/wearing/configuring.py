"""Read and change a device's configuration."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from phonokit.firmware.applying import apply, device_identity, facts_of, read_config
from phonokit.firmware.config_keys import BadValue, Values, read_values
from phonokit.firmware.configuration import Prepared, StoredConfig, prepare
from phonokit.firmware.heap import HEAP_KEYS, fits, needs_paging, with_fitting_model, with_paging
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.self_test import self_test
from phonokit.link import keys
from phonokit.link.devices import SIMULATED, Device, DeviceLike, using
from phonokit.link.ports import DeviceError


def configure(device: DeviceLike = None, changes: Mapping[str, object] | None = None) -> Values:
    """Apply the changes, if any, and give the whole configuration.

    Either all of them take effect or none does. A new method or model must first pass a self-test on the device.
    """
    wanted = read_values(dict(changes or {}))
    with connected(device) as opened:
        connection = opened.connection
        old = read_config(connection)
        if old and all(old["config"].get(name) == value for name, value in wanted.items()) and not wanted.get("model"):
            return dict(old["config"])
        if not old and not wanted:
            raise DeviceError(f"{opened.name} has no configuration yet. Run phonokit flash.")
        board = facts_of(connection)
        prepared = prepare(old, wanted, board)
        if prepared.plan or wanted.keys() & HEAP_KEYS:
            fitting = with_fitting_model(old, wanted, board)
            if fitting != wanted:
                wanted, prepared = fitting, prepare(old, fitting, board)
        if prepared.plan:
            prepared = with_paging(prepared, needs_paging(prepared, board, opened.name))
            self_test(connection, prepared)
        elif wanted.keys() & HEAP_KEYS:
            whole = _with_plan(old, wanted, board)
            pages = needs_paging(whole or prepared, board, opened.name)
            prepared = with_paging(prepared, pages) if whole else prepared
        apply(connection, prepared)
        return prepared.config


def _with_plan(old: StoredConfig | None, wanted: Values, board: BoardFacts) -> Prepared | None:
    """The plan that the board keeps takes heap too. None if its model's file is no longer as it was."""
    try:
        return prepare(old, wanted, board, recompile=True)
    except BadValue:
        return None


def pair(device: DeviceLike = None, *, new: bool = False) -> Path:
    """Over USB, give this computer the device's Bluetooth key, and say where it is kept.

    `new` first replaces the key, which shuts every other computer out.
    """
    with using(device) as opened:
        if opened.about["family"] == "circuitpython":
            raise DeviceError(f"{opened.name} runs CircuitPython, where phonokit has no Bluetooth. Use it by USB.")
        return keys.store(device_identity(opened.connection, new))


@contextmanager
def connected(device: DeviceLike) -> Iterator[Device]:
    """The open device, with its clock set. A simulated one starts with no configuration, and gets the defaults."""
    with using(device) as opened:
        connection = opened.connection
        if isinstance(device, Device):  # It may have been left in the middle of something.
            connection.with_retries(connection.greet)
        connection.with_retries(connection.identify)
        if not connection.locked:
            connection.with_retries(connection.set_clock)
        if opened.name.startswith(SIMULATED) and not read_config(connection):
            board = facts_of(connection)
            prepared = prepare(None, {}, board)
            pages = not fits(prepared, board) or needs_paging(prepared, board, opened.name)
            apply(connection, with_paging(prepared, pages) if prepared.plan else prepared)
        yield opened
