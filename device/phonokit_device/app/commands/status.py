"""The state of the board as a whole: its clock, its figures, and starting it again."""

import json
import struct
from binascii import hexlify

from phonokit_core.wire import messages
from phonokit_device.app import storage
from phonokit_device.app.commands import answer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.app.session import Session
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Task

_LEAVING_MS = 200  # Time for the last answer to get out.


def clock(wearable: "Wearable", session: "Session", payload: bytes) -> None:
    board, history = wearable.board, wearable.history
    history.boot_unix_ms = struct.unpack(messages.UNIX_MS, payload)[0] - board.now_ms()
    if wearable.run:
        wearable.run.stamp()
    if undated := history.undated:
        history.undated = ()
        board.load_briefly("phonokit_device.app.dating.date")(board.home, history.boot_unix_ms, *undated)


def status(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """Collecting and asking the disk are slow, so the sensor is read between them."""
    board, run = wearable.board, wearable.run
    figures: dict[str, object] = {
        "ticks": [board.busy_ticks(), wearable.history.sample, run.longest_ticks if run else 0]
    }
    run = None  # It may finish meanwhile, and its heap must then be free.
    figures["heap_bytes"], figures["free_heap_bytes"] = board.heap_bytes(), board.free_heap_bytes()
    yield ()
    figures["free_disk_bytes"] = storage.free_bytes(board.home)
    yield ()
    yield from answer(_encoded(wearable, figures))


def _encoded(wearable: "Wearable", figures: "dict[str, object]") -> bytes:
    run = wearable.run
    logbook, health = (run.logbook, run.health) if run else (None, None)
    radio = wearable.radio
    parts = wearable, wearable.switch, radio, logbook, health, wearable.hook
    figures.update(
        {
            "id": wearable.device_id(),
            "uptime_ms": wearable.board.now_ms(),
            "preset": wearable.preset(),
            "problems": [part.problem for part in parts if part and part.problem],
            "restarts": [wearable.restarts, wearable.restart],
            "microphone_failures": health.failures if health else 0,
            "listening": bool(run),
            "level": hexlify(run.level if run else b"").decode(),
            "busy_percent": run.busy_percent if run else None,
            "log": [logbook.room, logbook.full, logbook.sound_full] if logbook else None,
            "radio": bool(radio),
            "encryption": radio.encryption if radio else None,
        }
    )
    return json.dumps(figures).encode()


def reset(wearable: "Wearable", session: "Session", payload: bytes) -> None:
    wearable.stop()
    session.send(messages.DONE)
    until_ms = wearable.board.now_ms() + _LEAVING_MS
    while wearable.board.now_ms() < until_ms:
        wearable.board.wait(10)
    wearable.close()
    wearable.board.reset()


def start_slot(wearable: "Wearable", session: "Session", payload: bytes) -> None:
    session.send(messages.DONE)
    wearable.board.open, wearable.board.next_slot = False, payload.decode() if payload in (b"a", b"b") else ""
