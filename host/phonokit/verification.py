"""Prove that a device computes what the reference does."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from phonokit.comparison import Comparison, Mismatch
from phonokit.connection import Connection, Message
from phonokit.devices import DeviceLike, using
from phonokit.interpretation import to_window
from phonokit.pipelines import VERIFIABLE, ModelPath, SettingValues, feed, find_pipeline, start_reference
from phonokit.ports import DeviceError
from phonokit.recording import Recording, Samples
from phonokit.results import Window
from phonokit.roles import Roles
from phonokit.sources import SoundLike
from phonokit_core import plan as plans
from phonokit_core.events import Rate
from phonokit_core.wire import frames, messages
from phonokit_reference.profiles import find_profile

_MEASURED_S = 30
_LONGEST_SKIP_S = 5  # A device must answer each message well within the host's patience.


@dataclass(frozen=True)
class Verification:
    """`events` and `values` count what agreed. The last two figures come only from the emulated board."""

    file: str | None
    device: str
    identical: bool
    events: int
    values: int
    mismatch: Mismatch | None
    instructions_per_s: int | None
    heap_bytes: int | None

    def to_dict(self) -> dict[str, Any]:
        """What `verify --json` prints."""
        return asdict(self)


def verify(
    sound: SoundLike,
    device: DeviceLike,
    *,
    rate: float | None = None,
    profile: str = "chest",
    method: str = "track",
    channels: Roles = None,
    model: ModelPath = None,
    settings: SettingValues = None,
    on_rate: Callable[[Window], None] | None = None,
) -> Verification:
    """Replay sound through a device, and compare every stage's output and every event with the reference's.

    `device` is a name, or a device from `open_device`, which saves starting it again for each file. `on_rate` is
    called with each rate that the device reports. The other arguments are `analyze`'s.
    """
    pipeline = find_pipeline(method, find_profile(profile), model, settings, VERIFIABLE)
    recording = pipeline.open(sound, channels, rate)
    if 2 * len(recording.columns) > frames.MAX_PAYLOAD:
        raise DeviceError(f"{recording.source.label} has more channels than a device takes. Pick some with --channels.")
    with using(device) as opened:
        plan = pipeline.plan_for(recording, opened.about.get("network") == "litert")
        comparison = compare(opened.connection, plan, recording, on_rate)
        instructions_per_s = heap_bytes = None
        if opened.instructions_per_tick and comparison.mismatch is None:
            ticks_per_s, heap_bytes = _measure(opened.connection, plan, recording)
            instructions_per_s = round(ticks_per_s * opened.instructions_per_tick) if ticks_per_s else None
    return Verification(
        recording.source.name,
        opened.name,
        comparison.mismatch is None,
        len(comparison.events),
        comparison.values,
        comparison.mismatch,
        instructions_per_s,
        heap_bytes,
    )


def compare(
    connection: Connection, plan: bytes, recording: Recording, on_rate: Callable[[Window], None] | None = None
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

    return connection.persist(attempt)


def _exchanges(
    connection: Connection, plan: bytes, recording: Recording, comparison: Comparison
) -> Iterator[Iterator[Message]]:
    reference = start_reference(plan, comparison.expect_trace)
    comparison.stages = reference.STAGES
    connection.greet()
    size = connection.load(plans.decode([plan])["method"], plan, trace=True)
    for piece in recording.pieces():
        comparison.expect_events(feed(reference, piece))
        for kind, payload in _messages(piece, recording.rate_hz, size):
            yield connection.send(kind, payload)
    yield connection.request(messages.MEASURE, b"", messages.USAGE)
    comparison.expect_events(reference.finish())
    yield connection.request(messages.FINISH, b"", messages.FINISHED)


def _measure(connection: Connection, plan: bytes, recording: Recording) -> tuple[float | None, int]:
    """Processor ticks per second of sound, and live heap, from a second run without tracing, as a wearable runs."""
    size = connection.load(plans.decode([plan])["method"], plan, trace=False)
    sent, limit = 0, _MEASURED_S * recording.rate_hz
    for block in recording.blocks():
        for message in _messages(block[: limit - sent], recording.rate_hz, size):
            list(connection.send(*message))
        if (sent := min(limit, sent + len(block))) == limit:
            break
    *_, (_, usage) = connection.request(messages.MEASURE, b"", messages.USAGE)
    connection.greet()
    ticks, heap_bytes, _, _ = struct.unpack(messages.USAGE_FIGURES, usage)
    return (ticks * recording.rate_hz / sent if sent else None), heap_bytes


def _messages(piece: Samples | int, rate_hz: int, size: int) -> Iterator[Message]:
    if isinstance(piece, int):
        step = _LONGEST_SKIP_S * rate_hz
        for at in range(0, piece, step):
            yield messages.SKIP, struct.pack(messages.COUNT, min(step, piece - at))
    else:
        step = size // (2 * piece.shape[1])
        for at in range(0, len(piece), step):
            yield messages.SOUND, np.asarray(piece[at : at + step], "<i2").tobytes()
