"""Play sound through a device and through the reference at once."""

import struct
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from phonokit.analysis.interpretation import to_window
from phonokit.analysis.pipelines import feed, start_reference
from phonokit.analysis.results import Window
from phonokit.link.connection import Connection, Message
from phonokit.link.devices import Device
from phonokit.link.ports.counters import Counters
from phonokit.recordings.recording import Samples
from phonokit.verification.comparison import Comparison
from phonokit_core import plan as plans
from phonokit_core.events import Rate
from phonokit_core.track import OUTPUTS
from phonokit_core.track.method import Track
from phonokit_core.wire import messages

_MEASURED_S = 30
_LONGEST_SKIP_S = 5  # A device must answer each message well within the host's time-out.


class Playable(Protocol):
    """A `Recording`, or a saved case."""

    @property
    def rate_hz(self) -> int: ...

    def pieces(self) -> Iterator[Samples | int]: ...


def compare(
    connection: Connection, plan: bytes, recording: Playable, on_rate: Callable[[Window], None] | None = None
) -> Comparison:
    """After a broken connection it begins again, since the device may have lost its state."""
    shown = 0

    def attempt() -> Comparison:
        nonlocal shown
        comparison = Comparison()
        for received in _exchanges(connection, plan, recording, comparison):
            comparison.check(received)
            for event in comparison.events[shown:]:
                if on_rate and isinstance(event, Rate):
                    on_rate(to_window(event))
            shown = max(shown, len(comparison.events))
            if comparison.mismatch:
                connection.greet()
                break
        comparison.close()
        return comparison

    return connection.with_retries(attempt)


def _exchanges(
    connection: Connection, plan: bytes, recording: Playable, comparison: Comparison
) -> Iterator[Iterator[Message]]:
    numbers: dict[int, int] = {}  # The device's number for each of the reference's stages.
    reference = start_reference(plan, lambda stage, *traced: comparison.expect_trace(numbers[stage], *traced))
    stages, frame_bytes = _stages(reference.STAGES, plan, connection.newest_plan), reference.frame_bytes
    numbers |= {stage: number for number, stage in enumerate(stages)}
    comparison.stages = list(stages.values())
    connection.greet()
    size = connection.load(plans.decode([plan])["method"], plan, trace=True)
    for piece in recording.pieces():
        comparison.expect_events(feed(reference, piece))
        for kind, payload in _messages(piece, recording.rate_hz, size):
            comparison.played += (
                struct.unpack(messages.COUNT, payload)[0] if kind == messages.SKIP else len(payload) // frame_bytes
            )
            yield connection.send(kind, payload)
    yield connection.request(messages.MEASURE, b"", messages.USAGE)
    comparison.expect_events(reference.finish())
    yield connection.request(messages.FINISH, b"", messages.FINISHED)


def _stages(stages: Sequence[tuple[str, int]], plan: bytes, newest_plan: int) -> dict[int, tuple[str, int]]:
    """Those that the device's runtime has, by their places, with the rates at which this plan's give their values."""
    decoded, found = plans.decode([plan]), {}
    outputs = OUTPUTS if "context" in decoded.get("track", decoded) else 2
    for place, (name, per_s) in enumerate(stages):
        own = name.removeprefix("track ")
        if newest_plan > 1 or own not in ("template", "early"):
            is_network = own == "network" and (own, per_s) in Track.STAGES
            found[place] = name, per_s * outputs // OUTPUTS if is_network else per_s
    return found


class Cost(NamedTuple):
    """For each second of sound, where the emulator counts them; and the heap in use after a collection."""

    instructions_per_s: int | None = None
    cycles_per_s: int | None = None
    heap_bytes: int | None = None


def measure(device: Device, plan: bytes, recording: Playable) -> Cost:
    """From a second run without tracing, as a wearable runs."""
    connection, read_counters = device.connection, device.counters.read if device.counters else Counters
    size = connection.load(plans.decode([plan])["method"], plan, trace=False)
    before = read_counters()
    sent, limit = 0, _MEASURED_S * recording.rate_hz
    for block in (piece for piece in recording.pieces() if not isinstance(piece, int)):
        for message in _messages(block[: limit - sent], recording.rate_hz, size):
            list(connection.send(*message))
        if (sent := min(limit, sent + len(block))) == limit:
            break
    *_, (_, usage) = connection.request(messages.MEASURE, b"", messages.USAGE)
    after = read_counters()
    connection.greet()
    ticks, heap_bytes, _, _ = struct.unpack(messages.USAGE_FIGURES, usage)
    per_tick = device.instructions_per_tick
    instructions = ticks * per_tick if per_tick else after.instructions - before.instructions
    counts = instructions, after.cycles - before.cycles
    per_s = [round(count * recording.rate_hz / sent) if count and sent else None for count in counts]
    return Cost(per_s[0], per_s[1], heap_bytes)


def _messages(piece: Samples | int, rate_hz: int, size: int) -> Iterator[Message]:
    if isinstance(piece, int):
        step = _LONGEST_SKIP_S * rate_hz
        for at in range(0, piece, step):
            yield messages.SKIP, struct.pack(messages.COUNT, min(step, piece - at))
    else:
        step = size // (2 * piece.shape[1])
        for at in range(0, len(piece), step):
            yield messages.SOUND, np.asarray(piece[at : at + step], "<i2").tobytes()
