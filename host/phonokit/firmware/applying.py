"""Read and change a device's configuration."""

import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phonokit.files import replacing
from phonokit.firmware.config_keys import BadValue, Values, read_values
from phonokit.firmware.configuration import Document, Prepared, prepare, read_document
from phonokit.firmware.heap import HEAP_KEYS, needs_paging, with_paging
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.self_test import self_test
from phonokit.link import discovery, keys
from phonokit.link.connection import Connection
from phonokit.link.devices import SIMULATED, Device, DeviceLike, using
from phonokit.link.ports import DeviceError
from phonokit.text import printable
from phonokit_core.wire import messages, proofs


def configure(device: DeviceLike = None, changes: Mapping[str, object] | None = None) -> Values:
    """Apply the changes, if any, and give the whole configuration.

    Either all of them take effect or none does. A new method or model must first pass a self-test on the device.
    """
    wanted = read_values(dict(changes or {}))
    with worn(device) as opened:
        connection = opened.connection
        old = stored_document(connection)
        if old and all(old["config"].get(name) == value for name, value in wanted.items()) and not wanted.get("model"):
            return dict(old["config"])
        if not old and not wanted:
            raise DeviceError(f"{opened.name} has no configuration yet. Run phonokit flash.")
        board = facts_of(connection)
        prepared = prepare(old, wanted, board)
        if prepared.plan:
            prepared = with_paging(prepared, needs_paging(prepared, board, opened.name))
            self_test(connection, prepared)
        elif wanted.keys() & HEAP_KEYS:
            whole = _with_plan(old, wanted, board)
            pages = needs_paging(whole or prepared, board, opened.name)
            prepared = with_paging(prepared, pages) if whole else prepared
        apply(connection, prepared)
        return prepared.config


def _with_plan(old: Document | None, wanted: Values, board: BoardFacts) -> Prepared | None:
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
        return keys.store(_identity(opened.connection, new))


@contextmanager
def worn(device: DeviceLike) -> Iterator[Device]:
    """The device, with its clock set. A simulated one starts bare, so it is first given the defaults."""
    with using(device) as opened:
        connection = opened.connection
        if isinstance(device, Device):  # It may have been left in the middle of something.
            connection.persist(connection.greet)
        connection.persist(connection.identify)
        if not connection.locked:
            connection.persist(connection.set_clock)
        if opened.name.startswith(SIMULATED) and not stored_document(connection):
            apply(connection, prepare(None, {}, facts_of(connection)))
        yield opened


def stored_document(connection: Connection) -> Document | None:
    return read_document(connection.persist(lambda: connection.ask(messages.CONFIG)))


def facts_of(connection: Connection) -> BoardFacts:
    about, status = connection.about, connection.ask_json(messages.STATUS)
    heap_bytes = status["heap_bytes"] + status["free_heap_bytes"] if status["heap_bytes"] > 0 else None
    return BoardFacts(
        about["family"],
        about["board"],
        about.get("heap_bytes", heap_bytes),
        about.get("radio", False),
        about["network"] == "litert",
        status["preset"],
        tuple(about.get("capture", ())),
        "DSP" in about["network"],
    )


def apply(connection: Connection, prepared: Prepared) -> None:
    """The device starts with the configuration, and only then keeps it, and with it a runtime that is on trial."""
    config, about = prepared.document["config"], connection.about
    drive = drive_of(connection) if about["family"] == "circuitpython" else None
    identity = bytes.fromhex(about["uid"]) if drive else _identity(connection) if connection.port.wired else b""
    config["name"] = config["name"] or f"phonokit-{identity[:2].hex()}"
    if config["bluetooth"] and identity:
        keys.store(identity)

    def upload() -> None:
        step = connection.payload - struct.calcsize(messages.STORE_HEAD)
        for is_plan, data in enumerate((prepared.sealed(), prepared.plan or b"")):
            for at in range(0, len(data), step):
                connection.ask(messages.STORE, struct.pack(messages.STORE_HEAD, is_plan, at) + data[at : at + step])
        connection.set_clock()
        connection.ask(messages.APPLY, struct.pack(messages.FLAG, bool(prepared.plan)))

    connection.persist(upload)
    if drive:  # The board cannot write to its own drive.
        for name, data in ((f"{about['slot']}/config", prepared.sealed()), ("active", about["slot"].encode())):
            with replacing(drive / "phonokit" / name) as file:
                file.write(data)


def problems(status: dict[str, Any], board: str, config: Values) -> list[str]:
    """What a device says has gone wrong, and what leaves its radio unprotected."""
    found = [printable(problem) for problem in status["problems"]]
    if status["radio"] and not config.get("encryption", True):
        found.append("The Bluetooth link is not encrypted. To change that, set encryption=on.")
    elif status.get("encryption") == "missing":
        found.append(
            "The Bluetooth link is not encrypted, and the firmware has no AES, so commands over the air are refused. "
            "Use USB, or a firmware with cryptolib."
        )
    elif status["radio"] and "encryption" not in status and BoardFacts("", board).is_rp2:
        found.append("The Bluetooth link is not encrypted, and this runtime cannot make up for it. Run phonokit flash.")
    return found


def drive_of(connection: Connection) -> Path:
    if drive := discovery.drive_of(connection.about["uid"]):
        return drive
    raise DeviceError(f"The CIRCUITPY drive of {connection.name} is not mounted. Mount it under /media or /mnt.")


def _identity(connection: Connection, new: bool = False) -> bytes:
    """The host makes the key, since a small board's random numbers can be weak."""
    return connection.ask(messages.KEY, struct.pack(messages.FLAG, new) + os.urandom(proofs.ID_SIZE + proofs.KEY_SIZE))
