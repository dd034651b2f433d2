"""A run in a folder that `pull` wrote. It is read from the log's segments, which know where sound was lost."""

from collections.abc import Iterator

import numpy as np

from phonokit.recordings.pulled_logs import open_run
from phonokit.recordings.sources import Source, block_rows, gap_blocks, scaled
from phonokit.text import printable
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats


def read(name: str, rate_hz: float | None) -> Source:
    run = open_run(name)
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
    return Source(name, run.rate_hz, run.channels, 16, blocks, run.damage_warnings(name), labels)
