"""Sends a host what the wearable hears, as it happens."""

import struct

from phonokit_core.wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def watch(wearable: "Any", session: "Any", payload: bytes) -> "Any":
    """A host that was here before goes on from its next event. A new one begins with the latest rate."""
    board = wearable.board
    boot, number, wants_sound = struct.unpack_from(messages.WATCH_FROM, payload)
    tail = payload[struct.calcsize(messages.WATCH_FROM) :]
    decimator = board.borrow("phonokit_device.app.commands.decimator.Decimator")(tail) if tail else None
    if not boot:
        number = wearable.latest_rate if wearable.latest_rate >= 0 else wearable.count
    elif boot != wearable.boot:
        number = 0
    level, block, at = b"", wearable.block, None
    told = ""
    block_ms = 0  # For how long this block has been going out.
    excess_ms = 0  # By how much the line has lately taken more than half of real time.
    trial_ms = messages.TRIAL_MS if wants_sound == messages.ON_TRIAL else 0
    session.watched = block
    try:
        while True:
            number = max(number, wearable.count - wearable.kept)
            if block != wearable.block:
                block, block_ms, at = wearable.block, 0, 0 if wants_sound else None
            if wearable.monitor and wearable.monitor.level not in (level, b"") and not _earlier_run(wearable, number):
                level = wearable.monitor.level
                yield messages.LEVEL, level
            elif number < wearable.count:
                yield messages.LIVE, struct.pack("<I", number) + wearable.recent(number)
                number += 1
            elif not wearable.monitor:
                return
            elif at is not None and at < len(wearable.monitor.heard) and _has_time(wearable, block_ms, excess_ms):
                piece, at, length_ms, slack_ms = _piece(wearable, at, decimator)
                began_ms = board.now_ms()
                yield messages.HEARD, piece
                if trial_ms > 0:
                    trial_ms -= length_ms
                    yield messages.DATA, bytes(len(piece) // 2)
                took_ms = board.now_ms() - began_ms
                block_ms += took_ms
                excess_ms = max(0, min(excess_ms + took_ms - length_ms // 2, 2 * slack_ms))
            elif wearable.monitor.health and wearable.monitor.health.problem != told:
                told = wearable.monitor.health.problem
                yield (messages.PROBLEM, told.encode()) if told else ()
            else:
                session.watched = block
                yield None
    finally:
        session.watched = -1


def _earlier_run(wearable: "Any", number: int) -> bool:
    return bool(number < wearable.count and wearable.recent(number)[:4] != wearable.monitor.run.to_bytes(4, "little"))


def _has_time(wearable: "Any", block_ms: int, excess_ms: int) -> bool:
    """A UART's write blocks. So when a slow line has made the sensor late, this host goes without the sound, rather
    than the log and the method too. A fast line gets it all, however late the sensor is for other reasons.
    """
    sensor = wearable.monitor.sensor
    return not (
        sensor.LIVE and wearable.board.COMPUTES and min(excess_ms, sensor.behind_ms + block_ms) > sensor.slack_ms
    )


def _piece(wearable: "Any", at: int, decimator: "Any") -> "tuple[bytes, int, int, int]":
    """The message, where the next begins, the milliseconds that it holds, and the sensor's slack.

    Apart from `watch`, which must not keep a finished monitor in the heap.
    """
    monitor = wearable.monitor
    frame_bytes = 2 * monitor.channels
    sound = monitor.heard[at : at + monitor.piece_bytes * (decimator.factor if decimator else 1)]
    sample = wearable.sample - (len(monitor.heard) - at) // frame_bytes
    end, length_ms = at + len(sound), len(sound) // frame_bytes * 1000 // monitor.rate
    if decimator:
        sample, sound = decimator.push(monitor.run, sample, sound, monitor.channels)
    return struct.pack(messages.HEARD_HEAD, monitor.run, sample) + bytes(sound), end, length_ms, monitor.sensor.slack_ms
