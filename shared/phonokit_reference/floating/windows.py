"""What the published methods share in floating point: their low-pass, their windows, and the events made from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from phonokit_core import events
from phonokit_core.events import Beat, Rate
from phonokit_core.streaming import SHORTEST_MS, SILENT_SPAN
from phonokit_reference.filters import Floats
from phonokit_reference.floating.sound import Sound


@dataclass(frozen=True)
class Reading:
    """One window. `bpm` is NaN if it has no rate; `discarded` is the reason, if it was not even analysed."""

    start_s: float
    end_s: float
    bpm: float
    beats_s: Floats
    discarded: int | None = None


def butterworth(values: Floats, order: int, cutoff_hz: float, rate_hz: float) -> tuple[Floats, float]:
    """A causal low-pass that starts as if the first value had always been there; and its delay at low frequencies."""
    sections = signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")
    delay_s = -np.angle(signal.sosfreqz(sections, [0.1], fs=rate_hz)[1][0]) / (0.2 * np.pi)
    return signal.sosfilt(sections, values - values[0]) + values[0] if len(values) else values, float(delay_s)


def spans(count: int, rate_hz: float, length_s: float, hop_s: float) -> Iterator[slice]:
    """Every whole window, and a shorter last one if it holds 5 s and half a hop of new sound."""
    start, length, hop = 0, round(length_s * rate_hz), round(hop_s * rate_hz)
    while start + length <= count:
        yield slice(start, start + length)
        start += hop
    if count - start >= SHORTEST_MS / 1000 * rate_hz and (not start or count - (start - hop + length) >= hop / 2):
        yield slice(start, count)


def is_silent(values: Floats) -> bool:
    return bool(np.ptp(values) <= SILENT_SPAN)


def revised(readings: list[Reading], length: int, revise: Callable[[float, Floats], float]) -> list[Reading]:
    """Each rate replaced by what `revise` makes of it and of all the rates among `length` centred windows."""
    rates = np.array([reading.bpm for reading in readings])
    near = [rates[max(0, index - length // 2) : index + length // 2 + 1] for index in range(len(rates))]
    return [
        reading if np.isnan(reading.bpm) else replace(reading, bpm=revise(reading.bpm, others[~np.isnan(others)]))
        for reading, others in zip(readings, near, strict=True)
    ]


def averaged(readings: list[Reading], length: int) -> list[Reading]:
    return revised(readings, length, lambda _, near: float(near.mean()))


def rate_events(sound: Sound, readings: list[Reading]) -> list[Beat | Rate]:
    channels = sound.samples.shape[1]
    if not readings:
        return [Rate(0, int(1000 * sound.duration_s), None, None, events.TOO_SHORT, (events.TOO_SHORT,) * channels)]
    rates: list[Beat | Rate] = []
    for reading in readings:
        centi_bpm = None if np.isnan(reading.bpm) else round(100 * reading.bpm)
        reason = reading.discarded or (events.NO_HEART if centi_bpm is None else events.GOOD)
        start_ms, end_ms = round(1000 * reading.start_s), round(1000 * reading.end_s)
        rates.append(Rate(start_ms, end_ms, centi_bpm, None, reason, (reason,) * channels))
    return rates


def beat_events(sound: Sound, readings: list[Reading], shortest_s: float, longest_s: float) -> list[Beat | Rate]:
    """Each beat once: two windows that were both analysed divide their beats at the middle of their overlap."""
    beats: list[Beat | Rate] = []
    from_s, last_s, linked = 0.0, -np.inf, False
    for reading, after in zip(readings, [*readings[1:], None], strict=False):
        parted = after is not None and not after.discarded and not reading.discarded
        until_s = (after.start_s + reading.end_s) / 2 if after and parted else sound.duration_s
        linked = linked and not reading.discarded
        for time_s in reading.beats_s[(reading.beats_s >= from_s) & (reading.beats_s < until_s)]:
            if (interval_s := time_s - last_s) > shortest_s - 0.001:
                follows = linked and interval_s <= longest_s and sound.unbroken(np.array([last_s, time_s]))[0]
                interval_ms = round(1000 * interval_s) if follows else None
                beats.append(Beat(round(1000 * time_s), None, interval_ms, None, None))
                last_s, linked = time_s, True
        from_s = until_s if parted else 0
    return beats
