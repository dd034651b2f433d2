"""The tables and sound files of a pull folder. They are made afresh from its segments, so nothing is only in them."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from phonokit.analysis.interpretation import interpret
from phonokit.recordings.finding import segment_paths
from phonokit.recordings.pulled_logs import LoggedRun, read_runs
from phonokit.tables import write_csv
from phonokit.text import printable
from phonokit.wearing.sound_files import SoundFiles
from phonokit_core import events, log

TABLES = {
    "runs.csv": ("run", "name", "started", "duration_s", "profile", "method", "bpm", "rates", "beats", "ended"),
    "heart_rate.csv": ("run", "time", "start_s", "end_s", "bpm", "confidence", "reason", "contact"),
    "beats.csv": ("run", "time", "s1_s", "s2_s", "interval_ms", "bpm", "confidence", "trusted", "timing_error_ms"),
    "r_peaks.csv": ("run", "time", "time_s", "interval_ms"),
    "gaps.csv": ("run", "time", "start_s", "end_s", "reason"),
    "restarts.csv": ("run", "time", "start_s", "reason"),
    "sound.csv": ("run", "time", "start_s", "file", "rate_hz", "channels"),
}
_ALWAYS = ("runs.csv", "heart_rate.csv", "beats.csv", "gaps.csv")


@dataclass(frozen=True)
class PulledRun:
    """One stretch of listening. `started` is in UTC, or None if no host set the clock between the two power cuts.

    `rates` counts the windows that have one. `ended` is false while it goes on, and if the power was cut. `restart`
    says why the device had to begin this run by itself, if a fault ended the one before.
    """

    run: str
    name: str
    started: str | None
    duration_s: float
    profile: str
    method: str
    bpm: float | None
    rates: int
    beats: int
    ended: bool
    restart: str | None = None


def export(folder: Path) -> tuple[tuple[PulledRun, ...], list[str]]:
    """Gives the runs, and warnings."""
    runs, orphans = read_runs(segment_paths(folder))
    warnings = [f"{path} cannot be read. It is kept as it is." for path in orphans]
    rows: dict[str, list[Sequence[object]]] = {name: [] for name in TABLES}
    pulled = []
    for run in runs:
        label = f"run-{run.run:08x}"
        windows, beats, summary, _ = interpret(run.events, run.has_beats)
        restart = printable(run.about.get("restart", "")) or None
        sound_rows, filled = _write_sound(folder, run) if run.has_sound else ([], 0)
        r_peaks = [event for event in run.events if isinstance(event, events.RPeak)]
        found: dict[str, list[tuple[Any, ...]]] = {
            "heart_rate.csv": [(*astuple(window)[:-1], " / ".join(window.contact)) for window in windows],
            "beats.csv": [astuple(beat) for beat in beats],
            "r_peaks.csv": [(peak.time_ms / 1000, peak.interval_ms) for peak in r_peaks],
            "gaps.csv": list(_gaps(run, [window.start_s for window in windows])),
            "restarts.csv": [(0, restart)] if restart else [],
            "sound.csv": sound_rows,
        }
        for name, table in found.items():
            times = _times(run, [row[0] for row in table])
            rows[name] += [(label, time, *row) for time, row in zip(times, table, strict=True)]
        name, profile, method = (printable(run.about.get(key, "")) for key in ("name", "profile", "method"))
        about = label, name, _times(run, [0])[0], round(run.samples / run.rate_hz, 3), profile, method
        rates = sum(window.bpm is not None for window in windows)
        pulled.append(PulledRun(*about, summary.bpm, rates, len(beats), run.has_mark(log.ENDED), restart))
        warnings += _warnings(run, label, restart, filled)
    rows["runs.csv"] = [[getattr(run, column) for column in TABLES["runs.csv"]] for run in pulled]
    for name, heading in TABLES.items():
        if rows[name] or name in _ALWAYS:
            write_csv(folder / name, heading, rows[name])
    return tuple(pulled), warnings


def _warnings(run: LoggedRun, label: str, restart: str | None, filled_samples: int) -> Iterator[str]:
    if (unlogged := filled_samples - sum(count for _, count, what in run.marks if what in (log.LOST, log.DEAD))) > 0:
        yield (
            f"{unlogged / run.rate_hz:.1f} s of the sound of {label} are not in the log, as when that was full, "
            "and are filled in. The device's rates are from the whole sound."
        )
    if restart:
        yield f"The device restarted by itself before {label}. {restart}"
    if run.has_mark(log.DEAD):
        yield f"A microphone was dead or stuck during {label}; see gaps.csv."
    yield from run.damage_warnings(label)
    if run.has_mark(log.FULL):
        yield f"The log was full during {label}; see gaps.csv. Pull with --erase to make room."


def _times(run: LoggedRun, times_s: list[float]) -> list[str | None]:
    try:
        return [datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds") for time in run.unix_s(times_s)]
    except (OSError, OverflowError, TypeError, ValueError):  # No clock, or one that is nonsense.
        return [None] * len(times_s)


def _gaps(run: LoggedRun, starts_s: list[float]) -> Iterator[tuple[float, float | None, str]]:
    for sample, count, what in _joined(run.marks):
        start_s = round(sample / run.rate_hz, 4)
        if what == log.LOST:
            yield start_s, round((sample + count) / run.rate_hz, 4), "overrun"
        elif what == log.DEAD:
            yield start_s, round((sample + count) / run.rate_hz, 4) if count else None, "microphone dead"
        elif what == log.FULL:
            yield start_s, next((later_s for later_s in starts_s if later_s >= start_s), None), "log full"


def _joined(marks: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    """A microphone that stays dead is marked anew at each attempt to restart it."""
    joined: list[tuple[int, int, int]] = []
    for sample, count, what in marks:
        if joined and what == joined[-1][2] == log.DEAD and sample == joined[-1][0] + joined[-1][1]:
            sample, earlier, _ = joined.pop()
            count += earlier
        joined.append((sample, count, what))
    return joined


def _write_sound(folder: Path, run: LoggedRun) -> tuple[list[tuple[Any, ...]], int]:
    """Gives a row for each file, and how many samples had to be filled in."""

    def path_of(index: int) -> Path:
        return folder / (f"sound-{run.run:08x}-{index + 1}.wav" if index else f"sound-{run.run:08x}.wav")

    with closing(SoundFiles(lambda index: path_of(index).with_suffix(".partial"))) as files:
        filled = sum(files.write(run.run, run.rate_hz, run.channels, sample, data) for sample, data in run.sound())
    roles = printable(",".join(map(str, run.about.get("roles", ()))))
    return [
        (round(sample / run.rate_hz, 4), path.replace(path_of(index)).name, run.rate_hz, roles)
        for index, (path, sample) in enumerate(files.files)
    ], filled
