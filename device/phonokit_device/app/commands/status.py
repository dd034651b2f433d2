"""The state of the board as a whole: its clock, its figures, and starting it again."""

import json
import struct
from binascii import hexlify

from phonokit_core.wire import messages
from phonokit_device.app import storage
from phonokit_device.app.commands import answer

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
        wearable.board.borrow("phonokit_device.app.dating.date")(wearable.board.home, wearable.boot_unix_ms, *undated)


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
    logbook, health = monitor and monitor.logbook, monitor and monitor.health
    radio = wearable.radio
    parts = wearable, wearable.switch, radio, logbook, health, wearable.hook
    figures.update(
        {
            "id": hexlify((wearable.identity() or b"")[:4]).decode(),
            "uptime_ms": wearable.board.now_ms(),
            "preset": wearable.preset(),
            "problems": [part.problem for part in parts if part and part.problem],
            "restarts": [wearable.restarts, wearable.restart],
            "microphone_failures": health.failures if health else 0,
            "listening": bool(monitor),
            "level": hexlify(monitor.level if monitor else b"").decode(),
            "busy_percent": monitor.busy_percent if monitor else None,
            "log": [logbook.room, logbook.full, logbook.sound_full] if logbook else None,
            "radio": bool(radio),
            "encryption": radio.encryption if radio else None,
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
