"""Sends a host what the wearable hears, as it happens."""

import struct

from phonokit_core.wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.app.commands.decimator import Decimator
    from phonokit_device.app.history import History
    from phonokit_device.app.run import Run
    from phonokit_device.app.session import Session
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Task


def watch(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """A host that was here before goes on from its next event. A new one begins with the latest rate."""
    board, history = wearable.board, wearable.history
    boot, number, wants = struct.unpack_from(messages.WATCH_FROM, payload)
    wants_sound, wants_early = wants & ~messages.WANTS_EARLY, wants & messages.WANTS_EARLY
    tail = payload[struct.calcsize(messages.WATCH_FROM) :]
    decimator = board.load_briefly("phonokit_device.app.commands.decimator.Decimator")(tail) if tail else None
    if not boot:
        number = history.latest_rate if history.latest_rate >= 0 else history.count
    elif boot != history.boot:
        number = 0
    at: int | None = None
    level, block = b"", history.block
    told = ""
    heard: tuple[bytes, ...] = ()  # Early beats that are still to be sent. One that comes too late is of no use.
    block_ms = 0  # For how long this block has been going out.
    excess_ms = 0  # By how much the line has lately taken more than half of real time.
    trial_ms = messages.TRIAL_MS if wants_sound == messages.ON_TRIAL else 0
    session.watched = block
    try:
        while True:
            number = max(number, history.count - history.capacity)
            if block != history.block:
                block, block_ms, at = history.block, 0, 0 if wants_sound else None
                heard = wearable.run.heard if wants_early and wearable.run else ()
            if wearable.run and _level_is_due(wearable.run, level, history, number):
                level = wearable.run.level
                yield messages.LEVEL, level
            elif number < history.count:
                yield messages.LIVE, struct.pack("<I", number) + history.recent(number)
                number += 1
            elif not wearable.run:
                return
            elif heard:
                beat, heard = heard[0], heard[1:]
                yield messages.EARLY, struct.pack("<I", wearable.run.id) + beat
            elif at is not None and at < len(wearable.run.samples) and _has_time(wearable.run, block_ms, excess_ms):
                piece, at, length_ms, slack_ms = _piece(wearable.run, history.sample, at, decimator)
                began_ms = board.now_ms()
                yield messages.HEARD, piece
                if trial_ms > 0:
                    trial_ms -= length_ms
                    yield messages.DATA, bytes(len(piece) // 2)
                took_ms = board.now_ms() - began_ms
                block_ms += took_ms
                excess_ms = max(0, min(excess_ms + took_ms - length_ms // 2, 2 * slack_ms))
            elif wearable.run.health and wearable.run.health.problem != told:
                told = wearable.run.health.problem
                yield (messages.PROBLEM, told.encode()) if told else ()
            else:
                session.watched = block
                yield None
    finally:
        session.watched = -1


def _level_is_due(run: "Run", sent: bytes, history: "History", number: int) -> bool:
    """A level announces its run, so it waits until the events of earlier runs have gone out."""
    if run.level in (sent, b""):
        return False
    return number >= history.count or history.recent(number)[:4] == run.id.to_bytes(4, "little")


def _has_time(run: "Run", block_ms: int, excess_ms: int) -> bool:
    """A UART's write blocks. So when a slow line has made the sensor late, this host goes without the sound, rather
    than the log and the method too. A fast line gets it all, however late the sensor is for other reasons. So does
    the host of a board that only sends raw sound.
    """
    sensor = run.sensor
    return not (sensor.LIVE and sensor.conditioner and min(excess_ms, sensor.behind_ms + block_ms) > sensor.slack_ms)


def _piece(run: "Run", block_end: int, at: int, decimator: "Decimator | None") -> "tuple[bytes, int, int, int]":
    """The message, where the next begins, the milliseconds that it holds, and the sensor's slack.

    It stands apart from `watch`, whose variables must not keep a finished run in the heap.
    """
    frame_bytes = 2 * run.channels
    sound = run.samples[at : at + run.piece_bytes * (decimator.factor if decimator else 1)]
    sample = block_end - (len(run.samples) - at) // frame_bytes
    end, length_ms = at + len(sound), len(sound) // frame_bytes * 1000 // run.rate
    if decimator:
        sample, sound = decimator.push(run.id, sample, sound, run.channels)
    return struct.pack(messages.HEARD_HEAD, run.id, sample) + bytes(sound), end, length_ms, run.sensor.slack_ms
