"""Dates a run that ended before any host had set the clock. It is rarely needed, so it is apart from the logbook."""

import struct

from phonokit_core import log
from phonokit_device.app import storage
from phonokit_device.app.logbook import path_of, size_of


def date(home: str, boot_unix_ms: int, number: int, run: int, uptime_ms: int, sample: int) -> None:
    """Add the time of day to a segment that was closed in this boot, if it is still there."""
    path, clock = path_of(home, number, run), struct.pack(log.CLOCK_FIELDS, boot_unix_ms + uptime_ms, uptime_ms, sample)
    try:
        if size_of(path):
            with open(path, "ab") as file:
                file.write(log.record(log.CLOCK, clock))
                storage.sync(file)
    except OSError:  # A full disk must not keep the log from being pulled.
        pass
