"""The whole runtime with `track` on the emulated Cortex-M4: listening, and replaying for `verify`."""

import time
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import phonokit
from costs.listening import SECONDS, wearer
from phonokit.firmware.applying import apply, facts_of
from phonokit.firmware.config_keys import Values
from phonokit.firmware.configuration import prepare
from phonokit.firmware.heap import needs_paging, with_paging
from phonokit.link.connection import Connection
from phonokit.recordings.recording import open_recording
from phonokit_core.wire import messages
from phonokit_hil import cortex_m4
from phonokit_reference.profiles import PROFILES

SENSORS: dict[int, Values] = {
    1000: {"sensor": "replay", "source": "/rom/input.wav", "speed": 1, "at_end": "loop"},
    16000: {"sensor": "i2s", "pins": "1,2,3", "rate": 16000, "gain": 24},
}


@dataclass(frozen=True)
class Cost:
    per_s: float
    heap_bytes: int
    longest: int = 0  # The most instructions between two reads of the sensor.


def listening(rate: int, architecture: str, heap_kb: int) -> Cost:
    """In real time, with its sensor, its log and its main loop. The first 10 s, before any rate, are left out."""
    recording = open_recording(wearer(rate).sound, PROFILES["chest"], None, rate)
    options = {"architecture": architecture, "heap_bytes": 1024 * heap_kb, "recording": recording}
    with phonokit.open_device(cortex_m4.NAME, config=SENSORS[rate], **options) as device:
        board = replace(facts_of(device.connection), dsp=architecture == cortex_m4.ARCHITECTURE)
        prepared = prepare(None, SENSORS[rate], board)
        apply(device.connection, with_paging(prepared, needs_paging(prepared, board, device.name)))
        before, first, last = (_status(device.connection, wait_s) for wait_s in (11, 0, SECONDS))
        info = phonokit.info(device)
        with closing(phonokit.stream(device)) as readings:
            window = next(one for one in readings if isinstance(one, phonokit.Window))
        if info.lost_s or info.warnings or not window.bpm:
            raise phonokit.DeviceError(f"The listening board lost sound, or gave no rate: {info}")
    ticks, samples, longest = zip(before["ticks"], first["ticks"], last["ticks"], strict=True)
    asking = ticks[1] - ticks[0]  # What one question costs the board.
    instructions = (ticks[2] - ticks[1] - asking) * cortex_m4.INSTRUCTIONS_PER_TICK
    per_s = instructions * rate / (samples[2] - samples[1])
    return Cost(per_s, last["heap_bytes"], longest[2] * cortex_m4.INSTRUCTIONS_PER_TICK)


def _status(connection: Connection, wait_s: float) -> dict[str, Any]:
    time.sleep(wait_s)
    return connection.ask_json(messages.STATUS)


def replayed(rate: int, architecture: str, heap_kb: int) -> Cost:
    """The sound comes over the serial line."""
    with phonokit.open_device(cortex_m4.NAME, architecture=architecture, heap_bytes=1024 * heap_kb) as device:
        result = phonokit.verify(wearer(rate).sound, device, rate=rate)
    if not result.identical:
        raise phonokit.DeviceError(f"The board differs from the reference at {result.mismatch}.")
    return Cost(result.instructions_per_s or 0, result.heap_bytes or 0)
