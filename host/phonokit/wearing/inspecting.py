"""What a device is, and how it is doing."""

import struct
from contextlib import suppress
from dataclasses import dataclass

from phonokit.firmware.applying import problems, read_config
from phonokit.link.devices import DeviceLike, using
from phonokit.link.ports import Disconnected
from phonokit.tables import Result
from phonokit.text import printable
from phonokit.wearing.configuring import connected
from phonokit.wearing.pulling import list_segments
from phonokit.wearing.readings import Level, LevelMessage
from phonokit.wearing.streaming import stream
from phonokit_core.wire import messages

_QUIET_DBFS = -50
_CLIPPED_SHARE = 0.001
_LEVEL_S = 3


@dataclass(frozen=True)
class Info(Result):
    """The level and the clipping are of the last second. `busy_share` is of the processor's time. Unknown is None.

    `restarts` counts how often listening had to begin again by itself since the last reset, that reset included if a
    fault caused it. `restart_reason` is why it last did.

    `encryption` says what protects Bluetooth: "frames" if the link is not encrypted and so each frame is, with the
    device's key; "link" for Bluetooth's own pairing; "off" if that was asked for; and "missing" if nothing can.
    """

    device: str
    name: str | None
    id: str | None
    board: str
    interpreter: str
    runtime: str
    kernels: str
    profile: str | None
    method: str | None
    sensor: str | None
    listening: bool
    uptime_s: float
    level_dbfs: float | None
    clipped_share: float | None
    lost_s: float | None
    busy_share: float | None
    heap_bytes: int | None
    free_heap_bytes: int | None
    log_bytes: int
    log_room_bytes: int | None
    bluetooth: bool
    warnings: tuple[str, ...]
    restarts: int | None = None
    restart_reason: str | None = None
    encryption: str | None = None


def info(device: DeviceLike = None) -> Info:
    """Ask a device about itself, its microphone and its log. This also sets its clock."""
    with connected(device) as opened:
        connection, about = opened.connection, opened.about
        config = (read_config(connection) or {}).get("config", {})
        status, level = connection.status(), None
        if status["listening"] and status["level"] and about["family"] != "circuitpython":
            level = LevelMessage(*struct.unpack(messages.LEVEL_FIGURES, bytes.fromhex(status["level"]))).level()
        elif status["listening"]:
            level = next((event for event in stream(opened, seconds=_LEVEL_S) if isinstance(event, Level)), None)
        log_bytes = 0 if about["family"] == "circuitpython" else sum(one.size for one in list_segments(connection))
    room, full, sound_full = status["log"] or (None, False, False)
    warnings = problems(status, about["board"], config)
    restarts, reason = status.get("restarts", (None, ""))
    if restarts:
        warnings.append(f"The device restarted by itself, {restarts} time(s). {printable(reason)}")
    if failures := status.get("microphone_failures"):
        warnings.append(f"The microphone went dead or stuck {failures} time(s) in this run, and was restarted.")
    if full or sound_full:
        warnings.append(
            f"The log is full, so no more {'is' if full else 'sound is'} kept. Run phonokit pull DIR --erase."
        )
    if level and level.clipped_share > _CLIPPED_SHARE:
        warnings.append("The sound is clipping. Lower the gain.")
    elif level and level.level_dbfs < _QUIET_DBFS:
        warnings.append("The sound is very quiet. Check the microphone, or raise the gain.")
    return Info(
        device=opened.name,
        name=config.get("name"),
        id=status["id"] or None,
        **{name: printable(about[name]) for name in ("board", "interpreter", "runtime", "kernels")},
        **{name: config.get(name) for name in ("profile", "method", "sensor")},
        listening=status["listening"],
        uptime_s=status["uptime_ms"] / 1000,
        level_dbfs=level.level_dbfs if level else None,
        clipped_share=level.clipped_share if level else None,
        lost_s=level.lost_s if level else None,
        busy_share=None if status["busy_percent"] is None else status["busy_percent"] / 100,
        heap_bytes=_known(status["heap_bytes"]),
        free_heap_bytes=_known(status["free_heap_bytes"]),
        log_bytes=log_bytes,
        log_room_bytes=None if room is None else max(0, room),
        bluetooth=status["radio"],
        warnings=tuple(warnings),
        restarts=restarts,
        restart_reason=printable(reason) or None,
        encryption=printable(status.get("encryption") or "") or None,
    )


def reset(device: DeviceLike = None) -> None:
    """Restart a device, wait for it, and set its clock. Its configuration and log stay."""
    with using(device) as opened:
        opened.connection.identify()
        with suppress(Disconnected):
            opened.connection.ask(messages.RESET)
        opened.connection.port.sleep(0.5)
        opened.connection.reconnect()
        opened.connection.set_clock()


def _known(count: int) -> int | None:
    return None if count < 0 else count
