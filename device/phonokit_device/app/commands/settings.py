"""A new configuration, and its plan. Nothing is stored for good until the wearable has started with it."""

import json
import os
import struct

from phonokit_core import checksummed
from phonokit_core.wire import messages
from phonokit_device.app import storage
from phonokit_device.app.commands import answer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.app.session import Session
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Task


def config(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    return answer(wearable.config_file() or b"")


def store(wearable: "Wearable", session: "Session", payload: bytes) -> None:
    is_plan, offset = struct.unpack_from(messages.STORE_HEAD, payload)
    data = payload[struct.calcsize(messages.STORE_HEAD) :]
    if is_plan:
        with open(wearable.board.folder + "/plan-next", "ab" if offset else "wb") as file:
            file.write(data)
    else:
        wearable.upload = wearable.upload[:offset] + data


def apply(wearable: "Wearable", session: "Session", payload: bytes) -> None:
    """The payload says whether a plan was stored."""
    board, config_file, wearable.upload = wearable.board, wearable.upload, b""
    plan = json.loads(checksummed.unpack(checksummed.CONFIG, config_file))["plan"]
    wearable.stop()
    try:
        if payload[0]:
            with open(board.folder + "/plan-next", "ab") as file:
                storage.sync(file)
            storage.rename(board.folder + "/plan-next", board.folder + "/" + plan)
        wearable.start(config_file)
        if board.WRITES:
            storage.save(board.folder + "/config", config_file)
            if board.trial:
                storage.save(board.home + "/active", board.slot.encode())
    except Exception:
        wearable.stop(False)
        wearable.resume()
        raise
    board.trial = False
    if not board.WRITES:
        wearable.config_in_ram = config_file
        return
    for name in list(storage.names(board.folder)):
        if name.startswith("plan-") and name != plan:
            os.remove(board.folder + "/" + name)
