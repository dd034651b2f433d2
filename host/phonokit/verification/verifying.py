"""Prove that a device computes what the reference does."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from phonokit.analysis.pipelines import VERIFIABLE, ModelPath, SettingValues, find_pipeline
from phonokit.analysis.results import Window
from phonokit.link.connection import Connection
from phonokit.link.devices import DeviceLike, using
from phonokit.link.ports import DeviceError
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike
from phonokit.tables import Result
from phonokit.verification import cases as saved
from phonokit.verification.comparison import Mismatch
from phonokit.verification.replaying import Cost, Playable, compare, measure
from phonokit_core import plan as plans
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames
from phonokit_reference.profiles import find_profile

# CircuitPython compiles the source on the board, and cannot be told to collect garbage early. So `track` needs about
# twice the heap that it has in use: this much, and three times its plan.
_CIRCUITPYTHON_TRACK_KB = 155


@dataclass(frozen=True)
class Verification(Result):
    """`events` and `values` count what agreed. The instructions, cycles and heap come only from emulated boards.

    `case` is the file in which a mismatch was saved, and `warnings` say why if it could not be.
    """

    file: str | None
    device: str
    identical: bool
    events: int
    values: int
    mismatch: Mismatch | None
    instructions_per_s: int | None
    heap_bytes: int | None
    case: str | None = None
    warnings: tuple[str, ...] = ()
    cycles_per_s: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `verify --json` prints. It has `cycles_per_s` only where they are counted."""
        return {name: value for name, value in asdict(self).items() if name != "cycles_per_s" or value is not None}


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
    cases: str | os.PathLike[str] | None = None,
) -> Verification:
    """Replay sound through a device, and compare every stage's output and every event with the reference's.

    `device` is a name, or a device from `open_device`, which saves starting it again for each file. `on_rate` is
    called with each rate that the device reports. A mismatch is saved in the folder `cases`; given as `sound`, such a
    case is replayed with its own plan. The other arguments are `analyze`'s.
    """
    playable: Playable
    if saved.is_case(sound):
        name: str | None = str(sound)
        playable = case = saved.load(Path(str(sound)))
        cases = None
    else:
        pipeline = find_pipeline(method, find_profile(profile), model, settings, VERIFIABLE)
        playable = recording = pipeline.open(sound, channels, rate)
        name = recording.source.name
        if 2 * len(recording.columns) > frames.MAX_PAYLOAD:
            raise DeviceError(
                f"{recording.source.label} has more channels than a device takes. Pick some with --channels."
            )
    with using(device) as opened:
        if saved.is_case(sound):
            plan = case.plan
        else:
            pipeline.newest_plan = opened.connection.newest_plan
            plan = pipeline.plan_for(recording, opened.about.get("network") == "litert")
        if opened.about["family"] == "circuitpython" and plans.decode([plan])["method"] == "track":
            _check_circuitpython_heap(opened.connection, plan)
        found = compare(opened.connection, plan, playable, on_rate)
        cost, path, warnings = Cost(), None, []
        if (opened.instructions_per_tick or opened.counters) and found.mismatch is None:
            cost = measure(opened, plan, playable)
        if found.mismatch and cases is not None:
            try:
                shortest = saved.smallest(opened.connection, plan, playable, found)
                path = str(saved.save(shortest, Path(cases), Path(name or method).stem, opened.about))
            except PhonokitError as error:  # The mismatch matters more.
                warnings.append(f"The case was not saved. {error}")
    return Verification(
        name,
        opened.name,
        found.mismatch is None,
        len(found.events),
        found.values,
        found.mismatch,
        cost.instructions_per_s,
        cost.heap_bytes,
        path,
        tuple(warnings),
        cost.cycles_per_s,
    )


def _check_circuitpython_heap(connection: Connection, plan: bytes) -> None:
    status, needed_kb = connection.status(), _CIRCUITPYTHON_TRACK_KB + 3 * len(plan) // 1024
    if (heap_kb := (status["heap_bytes"] + status["free_heap_bytes"]) // 1024) < needed_kb:
        raise DeviceError(
            f"Under CircuitPython, verifying track needs {needed_kb} KB of heap, and {connection.name} "
            f"has {max(0, heap_kb)} KB. Verify the model track-small or a lighter method, such as envelope, or put "
            "MicroPython on the board."
        )
