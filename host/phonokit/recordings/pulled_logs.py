"""From pulled segments to runs: their events, their gaps, their sound, and the time of day."""

import json
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from phonokit.recordings.finding import PULL_MARKER, segment_paths
from phonokit_core import events, log
from phonokit_core.errors import PhonokitError

LoggedEvent = events.Rate | events.Beat | events.RPeak

PULL_FORMAT = 1
_DRIFT = 0.03  # Two clocks that differ by more than this are not both running in real time.
_MOST_CHANNELS, _HIGHEST_RATE_HZ = 32, 48_000
_LATEST_MS = 253_402_300_800_000  # The year 10000


@dataclass
class LoggedRun:
    """Samples count from the run's first."""

    run: int
    boot: int
    first: int
    rate_hz: int
    channels: int
    about: dict[str, Any]
    number: int  # Of its first segment.
    paths: list[Path] = field(default_factory=list)
    events: list[LoggedEvent] = field(default_factory=list)
    clocks: list[tuple[int, int, int]] = field(default_factory=list)  # Sample, ms since the boot, Unix ms or 0.
    marks: list[tuple[int, int, int]] = field(default_factory=list)  # Sample, count, what.
    samples: int = 0  # As far as anything shows.
    has_sound: bool = False
    damaged_bytes: int = 0

    def unix_s(self, times_s: Any) -> Any:
        """The time of day, or None if no host set the clock in that boot. Between two settings, drift is spread."""
        anchors = sorted(
            {sample / self.rate_hz: unix_ms / 1000 for sample, _, unix_ms in self.clocks if unix_ms}.items()
        )
        if not anchors:
            return None
        times_s, (at_s, unix_s) = np.asarray(times_s, float), np.array(anchors).T
        offsets = unix_s - at_s
        before = np.maximum(np.searchsorted(at_s, times_s, "right") - 1, 0)
        steady = np.append(np.abs(np.diff(offsets)) <= _DRIFT * np.diff(at_s) + 1, True)
        return times_s + np.where(steady[before], np.interp(times_s, at_s, offsets), offsets[before])

    def sound(self) -> Iterator[tuple[int, bytes]]:
        for path in self.paths:
            for kind, payload in log.records(path.read_bytes()):
                if kind == log.SOUND and len(payload) > 8:
                    yield struct.unpack_from(log.SOUND_HEAD, payload)[0] - self.first, payload[8:]

    @property
    def has_beats(self) -> bool:
        return any(isinstance(event, events.Beat) for event in self.events)

    def has_mark(self, wanted: int) -> bool:
        return any(what == wanted for _, _, what in self.marks)

    def damage_warnings(self, name: str) -> tuple[str, ...]:
        if not self.damaged_bytes:
            return ()
        return (f"{name} has {self.damaged_bytes} unreadable bytes, as after a power cut. The rest was read.",)

    def add_record(self, kind: int, payload: bytes) -> None:
        if kind in (log.EVENTS, log.UNTIMED_EVENTS):
            found = [_checked(event) for event in log.unpack_events(payload, kind)]
            self.events += found
            ends_ms = [event.end_ms if isinstance(event, events.Rate) else event[0] for event in found]
            self.samples = max([self.samples, *(end_ms * self.rate_hz // 1000 for end_ms in ends_ms)])
        elif kind == log.CLOCK:
            unix_ms, uptime_ms, sample = struct.unpack(log.CLOCK_FIELDS, payload)
            self.clocks.append((sample - self.first, uptime_ms, unix_ms if 0 < unix_ms < _LATEST_MS else 0))
        elif kind == log.MARK:
            sample, count, what = struct.unpack(log.MARK_FIELDS, payload)
            self.marks.append((sample - self.first, count, what))
            self.samples = max(self.samples, sample - self.first + count)
        elif kind == log.SOUND:
            start = struct.unpack_from(log.SOUND_HEAD, payload)[0] - self.first
            self.samples, self.has_sound = max(self.samples, start + (len(payload) - 8) // (2 * self.channels)), True
        elif kind == log.DAMAGE:
            self.damaged_bytes += len(payload)


def read_runs(paths: list[Path]) -> tuple[list[LoggedRun], list[Path]]:
    """The runs in the order in which they began, and the segments that belong to none that can be read."""
    runs: dict[str, LoggedRun] = {}
    orphans = []
    for path in sorted(paths):
        if path.stem[9:] not in runs and (run := _run_of(path)):
            runs[path.stem[9:]] = run
    for path in sorted(paths):
        if not (run := runs.get(path.stem[9:])):
            if path.stat().st_size:
                orphans.append(path)
            continue
        run.paths.append(path)
        for kind, payload in _records(path):
            try:
                run.add_record(kind, payload)
            except (IndexError, ValueError, struct.error):
                run.damaged_bytes += len(payload)
    _share_clocks(list(runs.values()))
    return list(runs.values()), orphans


def open_run(name: str) -> LoggedRun:
    """The run with a name such as night/run-0000002a."""
    path = Path(name)
    check_pull_format(path.parent)
    runs, _ = read_runs(segment_paths(path.parent, path.name.removeprefix("run-")))
    if not runs:
        raise PhonokitError(f"{path.parent} holds no readable {path.name}. Its runs.csv lists those that it has.")
    return runs[0]


def check_pull_format(folder: Path) -> None:
    marker = folder / PULL_MARKER
    with suppress(KeyError, OSError, TypeError, ValueError):
        if json.loads(marker.read_bytes())["format"] == PULL_FORMAT:
            return
    raise PhonokitError(f"{marker} is not of format {PULL_FORMAT}. Update phonokit, or give another folder.")


def _records(path: Path) -> Iterator[tuple[int, bytes]]:
    try:
        yield from log.records(path.read_bytes())
    except PhonokitError as error:
        raise PhonokitError(f"{path}: {error}") from error


def _run_of(path: Path) -> LoggedRun | None:
    for kind, payload in _records(path):
        if kind == log.RUN:
            try:
                run, boot, first, rate_hz, channels = struct.unpack_from(log.RUN_HEAD, payload)
                about = {**json.loads(payload[struct.calcsize(log.RUN_HEAD) :])}
            except (RecursionError, TypeError, ValueError, struct.error):
                return None
            if 0 < rate_hz <= _HIGHEST_RATE_HZ and 0 < channels <= _MOST_CHANNELS:
                return LoggedRun(run, boot, first, rate_hz, channels, about, int(path.stem[:8]))
    return None


def _checked(event: object) -> LoggedEvent:
    if not isinstance(event, LoggedEvent):
        raise ValueError("a log holds no such event")
    if isinstance(event, events.Rate) and max([event.reason, *event.contact]) >= len(events.STATE_NAMES):
        raise ValueError("there is no such state")
    return event


def _share_clocks(runs: list[LoggedRun]) -> None:
    """A clock that was set at any time in a boot dates all of that boot."""
    known = {
        run.boot: unix_ms - uptime_ms for run in runs[::-1] for _, uptime_ms, unix_ms in run.clocks[::-1] if unix_ms
    }
    for run in runs:
        if run.boot in known:
            run.clocks = [
                (sample, since_ms, unix_ms or known[run.boot] + since_ms) for sample, since_ms, unix_ms in run.clocks
            ]
