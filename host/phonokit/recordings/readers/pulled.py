"""A run in a folder that `pull` wrote. It is read from the log's segments, which know where sound was lost."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phonokit.recordings.finding import segment_paths
from phonokit.recordings.pulled_logs import LoggedRun, read_runs
from phonokit.recordings.sources import Source, block_rows, gap_blocks, scaled
from phonokit.text import printable
from phonokit.wearing.pulling import check_folder
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats


def logged_run(name: str) -> LoggedRun:
    path = Path(name)
    check_folder(path.parent)
    runs, _ = read_runs(segment_paths(path.parent, path.name[4:]))
    if not runs:
        raise PhonokitError(f"{path.parent} holds no readable {path.name}. Its runs.csv lists those that it has.")
    return runs[0]


def read(name: str, rate_hz: float | None) -> Source:
    run = logged_run(name)
    if not run.has_sound:
        raise PhonokitError(f"{name} holds events, and no sound. To record sound too: phonokit config log=sound")
    frame_bytes = 2 * run.channels

    def taken(pending: bytearray) -> Floats:
        block = scaled(np.frombuffer(bytes(pending), "<i2")).reshape(-1, run.channels)
        pending.clear()
        return block

    def blocks() -> Iterator[Floats]:
        due, pending = 0, bytearray()
        for sample, data in run.sound():
            if sample > due or len(pending) >= block_rows(run.channels) * frame_bytes:
                yield taken(pending)
                yield from gap_blocks(name, sample - due, run.rate_hz, run.channels)
            frames = len(data) // frame_bytes
            pending += data[max(0, due - sample) * frame_bytes : frames * frame_bytes]
            due = max(due, sample + frames)
        yield taken(pending)

    roles = run.about.get("roles")
    labels = tuple(map(printable, roles)) if isinstance(roles, list) and len(roles) == run.channels else ()
    return Source(name, run.rate_hz, run.channels, 16, blocks, damage(name, run), labels)


def damage(name: str, run: LoggedRun) -> tuple[str, ...]:
    warning = f"{name} has {run.damaged_bytes} unreadable bytes, as after a power cut. The rest was read."
    return (warning,) * bool(run.damaged_bytes)
