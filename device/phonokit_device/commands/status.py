"""The state of the board as a whole: its clock, its figures, and starting it again."""

import json
import struct
from binascii import hexlify

from phonokit_core.wire import messages
from phonokit_device import storage
from phonokit_device.commands import answer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LEAVING_MS = 200  # Time for the last answer to get out.


def clock(wearable: "Any", session: "Any", payload: bytes) -> None:
    wearable.boot_unix_ms = struct.unpack(messages.UNIX_MS, payload)[0] - wearable.board.now_ms()
    if wearable.monitor:
        wearable.monitor.stamp()
    if undated := wearable.undated:
        wearable.undated = None
        wearable.board.borrow("phonokit_device.logbook.date")(wearable.board.home, wearable.boot_unix_ms, *undated)


def status(wearable: "Any", session: "Any", payload: bytes) -> "Any":
    """Collecting and asking the disk are slow, so the sensor is read between them."""
    board, monitor = wearable.board, wearable.monitor
    figures: dict[str, Any] = {"ticks": [board.busy_ticks(), wearable.sample, monitor.longest_ticks if monitor else 0]}
    monitor = None  # It may finish meanwhile, and its heap must then be free.
    figures["heap_bytes"], figures["free_heap_bytes"] = board.heap_bytes(), board.free_heap_bytes()
    yield ()
    figures["free_disk_bytes"] = storage.free_bytes(board.home)
    yield ()
    yield from answer(_encoded(wearable, figures))


def _encoded(wearable: "Any", figures: "dict[str, Any]") -> bytes:
    monitor = wearable.monitor
    logbook = monitor and monitor.logbook
    figures.update(
        {
            "id": hexlify((wearable.identity() or b"")[:4]).decode(),
            "uptime_ms": wearable.board.now_ms(),
            "preset": wearable.preset(),
            "problems": [
                text for text in (wearable.problem, wearable.radio_problem, logbook and logbook.problem) if text
            ],
            "listening": bool(monitor),
            "level": hexlify(monitor.level if monitor else b"").decode(),
            "busy_percent": monitor.busy_percent if monitor else None,
            "log": [logbook.room, logbook.full, logbook.sound_full] if logbook else None,
            "radio": bool(wearable.radio),
        }
    )
    return json.dumps(figures).encode()


def reset(wearable: "Any", session: "Any", payload: bytes) -> None:
    wearable.stop()
    session.send(messages.DONE)
    until_ms = wearable.board.now_ms() + _LEAVING_MS
    while wearable.board.now_ms() < until_ms:
        wearable.board.wait(10)
    wearable.close()
    wearable.board.reset()


def start_slot(wearable: "Any", session: "Any", payload: bytes) -> None:
    wearable.runtime.leave(payload.decode() if payload in (b"a", b"b") else "")
    session.send(messages.DONE)
