"""A time column: its unit, the sample rate that it shows, and where samples are missing."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phonokit.recordings.roles import words
from phonokit.recordings.sources import gap_blocks
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

UNITS_S = {"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "seconds": 1.0, "minutes": 60.0}
_SPELLINGS = {
    "nanoseconds": r"ns|nanos(ec(ond)?s?)?",
    "microseconds": r"[u\xb5\u03bc]s(ec)?|micros(ec(ond)?s?)?",
    "milliseconds": r"ms(ecs?)?|millis(ec(ond)?s?)?",
    "seconds": r"s|sec(ond)?s?",
    "minutes": r"min(ute)?s?",
}
# Units are a thousand apart, so only one gives a rate in this range.
_LIKELY_HZ = (99, 99_000)
_SLIP_S = 0.01
_SEARCHED = 4096
_DAY_S = 24 * 3600


def unit_of(label: str) -> str | None:
    texts = words(label), words(label.lower())
    return next((unit for unit, form in _SPELLINGS.items() if any(re.search(rf"\b({form})\b", t) for t in texts)), None)


def unwrapped(times_s: Floats) -> Floats:
    """Times of day that go on past midnight."""
    known, result = np.isfinite(times_s), times_s.copy()
    result[known] = np.unwrap(times_s[known], period=_DAY_S) if (np.diff(times_s[known]) < 0).any() else times_s[known]
    return result


@dataclass(frozen=True)
class Timing:
    """`slack_s` is how far a time may stray from its sample's place: jitter, rounding, or one time for a packet."""

    unit_s: float
    rate_hz: float
    slack_s: float
    warnings: list[str]

    def aligned(self, name: str, rate_hz: float, chunks: Iterable[tuple[Floats, Floats]]) -> Iterator[Floats]:
        """Samples stay as they are, until one strays too far. Then a gap is put in, or samples are left out."""
        origin, done = np.nan, 0
        for times, samples in chunks:
            if np.isnan(origin) and (known := np.flatnonzero(np.isfinite(times))).size:
                origin = times[known[0]] - (done + known[0]) / rate_hz / self.unit_s
            places = (times - origin) * (self.unit_s * rate_hz)
            while len(places):
                ahead = places[:_SEARCHED] - done - np.arange(min(len(places), _SEARCHED))
                strays = np.flatnonzero(np.isfinite(ahead) & (np.abs(ahead) > self.slack_s * rate_hz + 0.5))
                count = strays[0] if strays.size else len(ahead)
                yield samples[:count]
                slip = round(ahead[count]) if strays.size else 0
                yield from gap_blocks(name, slip, rate_hz, samples.shape[1])
                done += count + max(slip, 0)
                places, samples = places[count + max(-slip, 0) :], samples[count + max(-slip, 0) :]


def read_timing(name: str, label: str, chunks: Callable[[], Iterator[Floats]]) -> Timing:
    """The rate is the mean one between the gaps."""
    remedy = "Correct the time column, or give the rate with --rate HZ."
    usual, count, span, lost = 0.0, 0, 0.0, 0.0
    for times, steps, rows in _steps(chunks()):
        if not usual and (steps > 0).any():
            usual = max(np.percentile(steps, 99, method="lower"), np.median(steps[steps > 0]))
        if (back := steps < -3 * usual).any():
            raise PhonokitError(f"In {name}, time runs backwards at {times[back.argmax()]:.12g}. {remedy}")
        even = steps <= 3 * usual
        count, span, lost = count + rows[even].sum(), span + steps[even].sum(), lost + steps[~even].sum()
    if not 0 < span < np.inf or lost > 9 * span:
        raise PhonokitError(f"The times in {name} are too few or too irregular to give a sample rate. {remedy}")
    unit, warnings = unit_of(label), []
    if unit is None:
        likely = (unit for unit in list(UNITS_S)[:4] if _LIKELY_HZ[0] <= count / span / UNITS_S[unit] < _LIKELY_HZ[1])
        unit = next(likely, "seconds")
    rate_hz = float(count / span / UNITS_S[unit])
    for round_hz in (round(rate_hz, -2), round(rate_hz, 0)):
        if abs(round_hz - rate_hz) / rate_hz * span <= usual:
            rate_hz = round_hz
            break
    if unit != "seconds" and not unit_of(label):
        warnings = [f"The times in {name} have no unit. They were read as {unit}: {rate_hz:g} Hz. If not, give --rate."]
    return Timing(UNITS_S[unit], rate_hz, max(_SLIP_S, 3 * usual * UNITS_S[unit]), warnings)


def _steps(chunks: Iterator[Floats]) -> Iterator[tuple[Floats, Floats, np.ndarray]]:
    """Each known time, the step to it from the one before, and how many rows that step takes."""
    last, last_row, row = np.empty(0), np.empty(0, int), 0
    for chunk in chunks:
        known = np.flatnonzero(np.abs(chunk) < 1e30)
        times, rows = np.append(last, chunk[known]), np.append(last_row, row + known)
        yield times[1:], np.diff(times), np.diff(rows)
        last, last_row, row = times[-1:], rows[-1:], row + len(chunk)
