"""Runs a stored sample plan on the stored sample sound, and compares tables with stored ones."""

import csv
import hashlib

import numpy as np
from oracle import SAMPLES

from phonokit.analysis.pipelines import start_reference
from phonokit_core import events, plan


def stored_events(name, version=1):
    """Each event's bytes in hexadecimal; of cleaned sound, their hash. Further channels are the sound, earlier."""
    compiled = (SAMPLES / f"plan-v{version}-{name}.bin").read_bytes()
    sound = np.fromfile(SAMPLES / "plan-v1-sound.bin", "<i2")
    if name == "ecg":  # Its cube is spiky enough to pass for one.
        sound = (30_000 * (sound / np.abs(sound).max()) ** 3).astype("<i2")
    channels = np.column_stack([np.roll(sound, -3 * channel) for channel in range(plan.decode([compiled])["channels"])])
    method = start_reference(compiled)
    method.report_early()
    found = map(events.encode, method.push(channels.tobytes()) + method.finish())
    return [data.hex() if len(data) < 64 else hashlib.sha256(data).hexdigest()[:16] for data in found]


def assert_tables_extend(folder, stored):
    """Each stored table's cells are in their places. New columns may follow them."""
    for path in stored.glob("*.csv"):
        old, new = (list(csv.reader(one.read_text().splitlines())) for one in (path, folder / path.name))
        assert [row[: len(old[0])] for row in new] == old
