"""Sends a host what the wearable hears, as it happens."""

import struct

from phonokit_core.wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def watch(wearable: "Any", session: "Any", payload: bytes) -> "Any":
    """A host that was here before goes on from its next event. A new one begins with the latest rate."""
    boot, number, wants_sound = struct.unpack(messages.WATCH_FROM, payload)
    if not boot:
        number = wearable.latest_rate if wearable.latest_rate >= 0 else wearable.count
    elif boot != wearable.boot:
        number = 0
    level, block, at = b"", wearable.block, None
    session.watched = block
    try:
        while True:
            number = max(number, wearable.count - wearable.kept)
            if block != wearable.block:
                block, at = wearable.block, 0 if wants_sound else None
            if wearable.monitor and wearable.monitor.level not in (level, b"") and not _earlier_run(wearable, number):
                level = wearable.monitor.level
                yield messages.LEVEL, level
            elif number < wearable.count:
                yield messages.LIVE, struct.pack("<I", number) + wearable.recent(number)
                number += 1
            elif not wearable.monitor:
                return
            elif at is not None and at < len(wearable.monitor.heard):
                piece, at = _piece(wearable, at), at + wearable.monitor.piece_bytes
                yield messages.HEARD, piece
            else:
                session.watched = block
                yield None
    finally:
        session.watched = -1


def _earlier_run(wearable: "Any", number: int) -> bool:
    return bool(number < wearable.count and wearable.recent(number)[:4] != wearable.monitor.run.to_bytes(4, "little"))


def _piece(wearable: "Any", at: int) -> bytes:
    """Apart from `watch`, which must not keep a finished monitor in the heap."""
    monitor = wearable.monitor
    sample = wearable.sample - (len(monitor.heard) - at) // (2 * monitor.channels)
    return struct.pack(messages.HEARD_HEAD, monitor.run, sample) + bytes(monitor.heard[at : at + monitor.piece_bytes])
