"""The whole runtime with `track` on the emulated Cortex-M4: worn, and replaying for `verify`."""

import time
from dataclasses import dataclass

import phonokit
from phonokit.connection import Connection
from phonokit.deploy.configuring import apply
from phonokit.deploy.document import prepare
from phonokit.deploy.options import Values
from phonokit.deploy.presets import BoardFacts
from phonokit.recording import open_recording
from phonokit_core.wire import messages
from phonokit_hil import cortex_m4
from phonokit_reference.profiles import PROFILES
from speed.sounds import SECONDS, wearer

SENSORS: dict[int, Values] = {
    1000: {"sensor": "replay", "source": "/rom/input.wav", "speed": 1, "at_end": "loop"},
    16000: {"sensor": "i2s", "pins": "1,2,3", "rate": 16000, "gain": 24},
}


@dataclass(frozen=True)
class Cost:
    per_s: float
    alive_bytes: int
    longest: int = 0  # The most instructions between two reads of the sensor.


def worn(rate: int, architecture: str, heap_kb: int) -> Cost:
    """In real time, with its sensor, its log and its main loop. The first 10 s, before any rate, are left out."""
    recording = open_recording(wearer(rate).sound, PROFILES["chest"], None, rate)
    options = {"architecture": architecture, "heap_bytes": 1024 * heap_kb, "recording": recording}
    with phonokit.open_device(cortex_m4.NAME, config=SENSORS[rate], **options) as device:
        apply(device.connection, prepare(None, SENSORS[rate], BoardFacts("micropython", "")))
        first, _ = _after(device.connection, 10 * rate, rate)
        asking = _after(device.connection, 0, rate)[0][0] - first[0]
        first, _ = _after(device.connection, 0, rate)
        last, alive_bytes = _after(device.connection, first[1] + SECONDS * rate, rate)
        info = phonokit.info(device)
        rates = [one.bpm for one in phonokit.stream(device, seconds=1) if isinstance(one, phonokit.Window)]
        if info.lost_s or info.warnings or not any(rates):
            raise phonokit.DeviceError(f"The worn board lost sound, or gave no rate: {info}")
    instructions = (last[0] - first[0] - asking) * cortex_m4.INSTRUCTIONS_PER_TICK
    return Cost(instructions * rate / (last[1] - first[1]), alive_bytes, last[2] * cortex_m4.INSTRUCTIONS_PER_TICK)


def _after(connection: Connection, sample: int, rate: int) -> tuple[list[int], int]:
    """Processor ticks, samples and the longest ticks; and the live heap. Asking is work too, so it is done rarely."""
    while (status := connection.ask_json(messages.STATUS))["ticks"][1] < sample:
        if status["problems"]:
            raise phonokit.DeviceError(status["problems"][0])
        time.sleep((sample - status["ticks"][1]) / rate + 0.5)
    return status["ticks"], status["heap_bytes"]


def replayed(rate: int, architecture: str, heap_kb: int) -> Cost:
    """The sound comes over the serial line."""
    with phonokit.open_device(cortex_m4.NAME, architecture=architecture, heap_bytes=1024 * heap_kb) as device:
        result = phonokit.verify(wearer(rate).sound, device, rate=rate)
    if not result.identical:
        raise phonokit.DeviceError(f"The board differs from the reference at {result.mismatch}.")
    return Cost(result.instructions_per_s or 0, result.heap_bytes or 0)
