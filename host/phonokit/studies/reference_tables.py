"""References that are tables: beat times, RR intervals or a series of rates. Polar's exports are among them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize
from xml.etree import ElementTree

import numpy as np

from phonokit.analysis.rhythms import INTERVAL_LIMITS_S, Rhythm
from phonokit.recordings.readers.cells import CLOCK, NUMBER, value_of
from phonokit.recordings.readers.columns import is_time
from phonokit.recordings.readers.layout import Layout, read_layout
from phonokit.recordings.readers.rows import Rows
from phonokit.recordings.readers.timing import UNITS_S, unit_of, unwrapped
from phonokit.recordings.roles import meaning, words
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

S1, R_PEAKS, RR, RATES, ECG = "s1", "r peaks", "rr", "rates", "ecg"
MOST_BYTES = 256 << 20
RECORD = r"^(record|recording|file|filename)( name| id)?$"

# What a column's name says. The first that any column has is used.
_NAMES = (
    (S1, r"^s 1\b"),
    (RR, r"^(?!.*breath).*\b(rri?|rrs|r r|ibi|nni?|intervals?)\b"),
    (R_PEAKS, r"^r\b|\b[rq]? ?peaks?\b|\bqrs\b"),
    (RATES, r"\b(hr|bpm|heart ?rate|pulse|hf|puls|fc)\b"),
    (S1, r"\bbeats?\b"),
)
_BPM_LIMITS = (20, 300)
_LOST_S = 1.5  # A strap's time stamps jump this far ahead of its intervals only if some were lost.
_EPOCH_S = 1e8  # A time beyond this is a date.


@dataclass(frozen=True)
class Reference:
    """`has_clock` says that its times may be taken to count from the recording's start."""

    kind: str
    rhythm: Rhythm
    has_clock: bool
    warnings: tuple[str, ...] = ()


def read_table(path: Path, rate_hz: float | None) -> dict[str | None, Reference] | None:
    """By record, or under None if it has no column of those. Gives None if the table is an ECG's samples."""
    layout = None if path.suffix.lower() == ".tcx" else read_layout(path)
    choice = layout and _choose(layout, rate_hz)
    if layout and not choice:
        return None
    if path.stat().st_size > MOST_BYTES:
        raise PhonokitError(f"{path} is larger than {MOST_BYTES >> 20} MB. Export only the time that was recorded.")
    if not layout or not choice:
        return {None: _tcx(path)}
    kind, column, times = choice
    record, rows, found = record_column(layout), Rows(layout, [column, *times]), defaultdict(list)
    for _, cells, values in rows.parse(layout.lines()):
        found[None if record is None else record_key(cells[record])].append(values)
    table = _Table(layout, kind, column, times, rate_hz, rows.warnings())
    return {name: table.reference(np.array(values)) for name, values in found.items()}


def record_key(name: str) -> str:
    """A table may name a record in any letter case, and a Mac decomposes the accents in a file's name."""
    return normalize("NFKC", name).casefold()


def record_column(layout: Layout) -> int | None:
    return next((at for at, label in enumerate(layout.labels) if re.search(RECORD, words(label))), None)


def _choose(layout: Layout, rate_hz: float | None) -> tuple[str, int, list[int]] | None:
    """The kind, the column of its values, and those of their times."""
    columns = [at for at, kind in enumerate(layout.kinds) if kind in (NUMBER, CLOCK) and at != record_column(layout)]
    labels = {
        at: words(layout.labels[at].lower() if layout.labels[at][:2].isupper() else layout.labels[at]) for at in columns
    }
    if any(meaning(layout.labels[at]) == "ecg" and not re.search(r"peak|beat", labels[at]) for at in columns):
        return None
    rows = [values for _, _, values in Rows(layout, columns).parse(_head(layout))]
    head = dict(zip(columns, np.reshape(rows, (-1, len(columns))).T, strict=True))
    steps = {at: np.diff(values[np.isfinite(values)]) for at, values in head.items()}
    counters = [at for at in columns if len(columns) > 1 and (steps[at] == 1).all() and not is_time(layout.labels[at])]
    rising = [at for at in columns if len(steps[at]) and np.mean(steps[at] >= 0) > 0.9 and np.mean(steps[at] > 0) > 0.3]
    spans = [at for at in columns if re.fullmatch(r"(start|end)( s)?", labels[at])]
    named = [at for at in columns if layout.kinds[at] == CLOCK or is_time(layout.labels[at])]
    for kind, pattern in _NAMES:
        for at in (at for at in columns if re.search(pattern, labels[at])):
            if kind in (RR, RATES) and layout.kinds[at] == NUMBER:
                times = [one for one in (*named, *rising) if one != at and (one in named or one not in counters)]
                return kind, at, spans if len(spans) == 2 else times[:1]
            if kind in (S1, R_PEAKS) and at not in counters:
                return kind, at, []
    for at, label in enumerate(layout.labels):
        if at not in columns and any(re.search(pattern, words(label.lower())) for _, pattern in _NAMES):
            raise PhonokitError(f"{layout.path} has no plain numbers under {label}. Put the unit in the header alone.")
    times = [at for at in dict.fromkeys((*named, *rising)) if at not in counters]
    others = [at for at in columns if at not in times and at not in counters]
    if len(times) == 1 and not others:
        return S1, times[0], []
    if (rate_hz or 0) >= 100 or (times and _is_dense(steps[times[0]], len(rows))):
        return None
    if len(others) == 1 and (known := head[others[0]][np.isfinite(head[others[0]])]).size and known.min() >= 0:
        return RATES if _BPM_LIMITS[0] <= np.median(known) < 250 else RR, others[0], times[:1]
    raise PhonokitError(
        f"It is not clear what {layout.path} holds. Name its column s1_s, r_s, rr_ms, bpm or ecg, in a header row."
    )


def _head(layout: Layout) -> list[str]:
    return [line for line, _ in zip(layout.lines(), range(500), strict=False)]


def _is_dense(steps: Floats, rows: int) -> bool:
    """Whether the times are those of samples, in seconds or in milliseconds."""
    return rows > 400 and bool(np.mean(steps) < 0.02 or 1.5 < np.mean(steps) < 10)


@dataclass(frozen=True)
class _Table:
    layout: Layout
    kind: str
    column: int
    times: list[int]
    rate_hz: float | None
    warnings: tuple[str, ...]

    def reference(self, rows: Floats) -> Reference:
        known, warnings = np.isfinite(rows[:, 0]), list(self.warnings)
        if not known.all() and self.kind != RATES and not self.times:
            warnings.append(
                f"{self.layout.path} has {(~known).sum()} row(s) with no value. Beats may be missing there."
            )
        rows = rows[known]
        values = rows[:, 0]
        if self.kind in (S1, R_PEAKS):
            times_s = self._seconds(self.column, values, INTERVAL_LIMITS_S, warnings)
            dated = self.layout.kinds[self.column] == CLOCK and times_s.min(initial=np.inf) > 60
            start_s = times_s.min() if len(times_s) and (dated or times_s.min() > _EPOCH_S) else 0
            return Reference(self.kind, Rhythm.of_beats(times_s - start_s), not start_s, tuple(warnings))
        stamps_s = None
        if self.times:
            stamps = rows[:, 1:].mean(axis=1)
            values, stamps = values[np.isfinite(stamps)], stamps[np.isfinite(stamps)]
            stamps_s = self._seconds(self.times[0], stamps, (0.1, 100), [])
        if self.kind == RR:
            return Reference(RR, _chained(self._intervals_s(values), stamps_s), False, tuple(warnings))
        if stamps_s is None and self.rate_hz is None:
            raise PhonokitError(
                f"{self.layout.path} has rates, and no times. Add a time column, or give --reference-rate HZ."
            )
        times_s = np.arange(len(values)) / (self.rate_hz or 1) if stamps_s is None else stamps_s
        is_dated = len(times_s) and (
            (self.times and self.layout.kinds[self.times[0]] == CLOCK) or times_s.min() > _EPOCH_S
        )
        return Reference(RATES, _series(times_s - (times_s.min() if is_dated else 0), values), False, tuple(warnings))

    def _seconds(self, column: int, values: Floats, usual_step_s: tuple[float, float], warnings: list[str]) -> Floats:
        label, path = self.layout.labels[column], self.layout.path
        if self.layout.kinds[column] == CLOCK:
            return unwrapped(values)
        if unit := unit_of(label):
            return values * UNITS_S[unit]
        if self.kind in (S1, R_PEAKS) and self.rate_hz:
            return values / self.rate_hz
        if re.search(r"\b(samples?|index|idx)\b", words(label)):
            raise PhonokitError(f"{path} counts samples. Give their rate with --reference-rate HZ.")
        step = np.median(np.diff(np.unique(values))) if len(np.unique(values)) > 1 else 1
        unit = next(
            (unit for unit in list(UNITS_S)[:4] if usual_step_s[0] <= step * UNITS_S[unit] < usual_step_s[1]), None
        )
        if unit is None:
            raise PhonokitError(
                f"The times in {path} are {step:g} apart, in no usual unit. If they count samples, give "
                "--reference-rate HZ. If the file is an ECG, name its column ecg."
            )
        if unit != "seconds":
            warnings.append(f"The times in {path} were read as {unit}. If they count samples, give --reference-rate.")
        return values * UNITS_S[unit]

    def _intervals_s(self, values: Floats) -> Floats:
        usual, stated = np.median(values) if len(values) else 1, unit_of(self.layout.labels[self.column])
        for unit in [stated] if stated else ["seconds", "milliseconds"]:
            if INTERVAL_LIMITS_S[0] <= usual * UNITS_S[unit] <= INTERVAL_LIMITS_S[1] and values.min(initial=0) >= 0:
                return values * UNITS_S[unit]
        raise PhonokitError(
            f"{self.layout.path} has intervals of about {usual:g}, which no heart has in "
            f"{stated or 'seconds or milliseconds'}. Correct the column's name, or its numbers."
        )


def _chained(intervals_s: Floats, stamps_s: Floats | None) -> Rhythm:
    """The first interval begins at 0. Time stamps only show where intervals were lost."""
    ends_s, known = np.cumsum(intervals_s), intervals_s.copy()
    known[(known < INTERVAL_LIMITS_S[0]) | (known > INTERVAL_LIMITS_S[1])] = np.nan
    if stamps_s is not None and len(ends_s) > 1:
        # An interval is stamped when it arrives: late by up to a packet, and never early.
        lag_s = np.minimum.accumulate((stamps_s - ends_s)[::-1])[::-1]
        jumps_s = np.diff(lag_s, prepend=lag_s[0])
        known[lost := jumps_s > _LOST_S] = np.nan
        ends_s += np.cumsum(jumps_s * lost)
    return Rhythm(np.append(0, ends_s), np.append(np.nan, known))


def _series(times_s: Floats, bpm: Floats) -> Rhythm:
    """A strap writes 0 while it has no rate."""
    times_s, first = np.unique(times_s, return_index=True)
    bpm = bpm[first]
    return Rhythm(times_s, 60 / np.where((bpm >= _BPM_LIMITS[0]) & (bpm <= _BPM_LIMITS[1]), bpm, np.nan), False)


def _tcx(path: Path) -> Reference:
    try:
        points = ElementTree.fromstring(path.read_bytes().lstrip()).iterfind(".//{*}Trackpoint")
        cells = [(point.findtext("{*}Time"), point.findtext("{*}HeartRateBpm/{*}Value")) for point in points]
        times_s, bpm = np.array([[value_of(cell.strip(), ".") for cell in (a, b)] for a, b in cells if a and b]).T
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise PhonokitError(f"{path} is damaged, or has no heart rates. Export it again.") from error
    known = np.isfinite(times_s)
    return Reference(RATES, _series(times_s[known] - times_s[0], bpm[known]), False)
