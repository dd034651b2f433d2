"""Read the configuration of a running application, and give it a new one."""

import os
import struct
from pathlib import Path
from typing import Any

from phonokit.files import write_file
from phonokit.firmware.config_keys import Values
from phonokit.firmware.configuration import Prepared, StoredConfig, decode_config
from phonokit.firmware.presets import BoardFacts
from phonokit.link import discovery, keys
from phonokit.link.connection import Connection
from phonokit.link.ports import DeviceError
from phonokit.text import printable
from phonokit_core.wire import messages, proofs

_APPLY_PATIENCE = 3  # Times the usual wait. A board that pages must first write the weights, perhaps to a slow flash.


def read_config(connection: Connection) -> StoredConfig | None:
    return decode_config(connection.with_retries(lambda: connection.ask(messages.CONFIG)))


def facts_of(connection: Connection) -> BoardFacts:
    about, status = connection.about, connection.status()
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
        connection.newest_plan,
    )


def apply(connection: Connection, prepared: Prepared) -> None:
    """The device starts with the configuration, and only then keeps it, and with it a runtime that is on trial."""
    config, about = prepared.stored["config"], connection.about
    drive = drive_of(connection) if about["family"] == "circuitpython" else None
    identity = bytes.fromhex(about["uid"]) if drive else device_identity(connection) if connection.port.wired else b""
    config["name"] = config["name"] or f"phonokit-{identity[:2].hex()}"
    if config["bluetooth"] and identity:
        keys.store(identity)

    def upload() -> None:
        step = connection.payload - struct.calcsize(messages.STORE_HEAD)
        for is_plan, data in enumerate((prepared.to_bytes(), prepared.plan or b"")):
            for at in range(0, len(data), step):
                connection.ask(messages.STORE, struct.pack(messages.STORE_HEAD, is_plan, at) + data[at : at + step])
        connection.set_clock()
        usual_s, connection.timeout_s = connection.timeout_s, _APPLY_PATIENCE * connection.timeout_s
        try:
            connection.ask(messages.APPLY, struct.pack(messages.FLAG, bool(prepared.plan)))
        finally:
            connection.timeout_s = usual_s

    connection.with_retries(upload)
    if drive:  # The board cannot write to its own drive.
        for name, data in ((f"{about['slot']}/config", prepared.to_bytes()), ("active", about["slot"].encode())):
            write_file(drive / "phonokit" / name, data)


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


def device_identity(connection: Connection, new: bool = False) -> bytes:
    """The host makes the key, since a small board's random numbers can be weak."""
    return connection.ask(messages.KEY, struct.pack(messages.FLAG, new) + os.urandom(proofs.ID_SIZE + proofs.KEY_SIZE))
