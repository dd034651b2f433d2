"""`cwt` in floating point, on SciPy. Times are in seconds, and the numbers in brackets are the paper's equations."""

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from phonokit_core.events import SILENT, Beat, Rate
from phonokit_core.papers import CWT_BLOCK, CWT_DECIMATION, CWT_RATE_HZ
from phonokit_core.papers.cwt import FIRST_SECONDS, LONGEST_CYCLE, OPEN_SAMPLES
from phonokit_reference.filters import Floats
from phonokit_reference.floating import windows
from phonokit_reference.floating.sound import Sound
from phonokit_reference.floating.windows import Reading
from phonokit_reference.papers import design
from phonokit_reference.papers.plans import CWT_LOW_RATE_HZ, SYSTOLE_S, SYSTOLE_S_PER_BPM
from phonokit_reference.papers.settings import CwtSettings

_SLACK_S = 1e-9  # An interval exactly on a margin fails, whichever way it was rounded.


@dataclass
class Sounds:
    """Every segment so far, with its label ("S1", "S2" or "DK") and the D1 and D2 of its time."""

    settings: CwtSettings
    d1: float
    d2: float
    updated_s: float = 0
    times: list[float] = field(default_factory=list)
    labels: list[tuple[str, float, float]] = field(default_factory=list)

    def add(self, time_s: float) -> str | None:
        """Label a segment, and name the rule that held."""
        open_s = OPEN_SAMPLES / CWT_LOW_RATE_HZ
        gaps = [time_s - earlier if time_s - earlier < open_s else np.nan for earlier in self.times[:-5:-1]]
        gaps += [np.nan] * 4
        before = [label for label, *_ in self.labels[:-5:-1]] + ["none"] * 4
        self.times.append(time_s)
        self.labels.append(("DK", self.d1, self.d2))
        for name, applies, margins, labels, d1, d2 in self._rules([0.0, *gaps], ["DK", *before], time_s):
            k1, k2 = self.settings.k1, self.settings.k2
            if applies and all(k1 * d + _SLACK_S < gap < k2 * d - _SLACK_S for gap, d in margins):
                self.d1, self.d2, self.updated_s = d1 or self.d1, d2 or self.d2, time_s if d2 else self.updated_s
                self.labels[-len(labels.split()) :] = [(label, self.d1, self.d2) for label in labels.split()]
                return name
        return None

    def _rules(
        self, gap: list[float], was: list[str], time_s: float
    ) -> list[tuple[str, bool, list[tuple[float, float]], str, float | None, float | None]]:
        """Name, precondition, pairs that must lie within the margins, labels, and any new D1 and D2."""
        settings, d1, d2 = self.settings, self.d1, self.d2
        new_d1, new_d2 = d1 + settings.follow * (gap[1] - d1), d2 + settings.follow * (gap[2] - d2)  # (7), (5)
        after_s2, fresh, d2x = was[1:3] == ["DK", "S2"], was[:5] == ["DK"] * 5, gap[2]
        d1x = SYSTOLE_S - SYSTOLE_S_PER_BPM * 60 / d2x  # (18)

        def reachable(cycle_s: float) -> bool:  # (15) to (17)
            limit = settings.rise_bpm_per_s * (time_s - self.updated_s) + settings.rise_bpm
            plausible = 60 / settings.highest_bpm < cycle_s < LONGEST_CYCLE / CWT_LOW_RATE_HZ + _SLACK_S
            return fresh and plausible and 60 / cycle_s - 60 / d2 < limit

        def to_s2(d1: float, d2: float) -> list[tuple[float, float]]:
            return [(gap[1], d1), (gap[3] - d2, d1), (gap[4] - d2, d2)]

        to_s1 = [(gap[1] + d1, d2), (gap[2], d2), (gap[3] - d2, d2 - d1), (gap[4] - d2, d2)]
        evenly = [(gap[back + 1] - gap[back], gap[1]) for back in (1, 2, 3)]
        return [
            ("scenario 1", was[2] == "S1", [(gap[2], d2)], "S1", None, new_d2),
            ("scenario 2", was[1] == "S1", [(gap[1], d1)], "S2", new_d1, None),
            ("scenario 3", was[1] == "S2", [(gap[1], d2 - d1)], "S1", None, None),
            ("exception 2", after_s2, [(gap[2], d2)], "S2", None, None),
            ("exception 3", after_s2, [(gap[2] + d1, 2 * d2)], "S1", None, None),
            ("exception 4", after_s2, [(gap[2] + d1, d2)], "S1", None, None),
            ("pattern 1", fresh, [(gap[2], d2), *to_s2(d1, d2)], "S2 S1 S2 S1 S2", None, None),
            ("pattern 2", fresh, to_s1, "S1 S2 S1 S2 S1", None, None),
            ("pattern 3", reachable(d2x), to_s2(d1x, d2x), "S2 S1 S2 S1 S2", d1x, d2x),
            ("pattern 4", reachable(d2x), to_s2(d1, d2x), "S2 S1 S2 S1 S2", None, d2x),
            ("pattern 5", reachable(gap[1]), evenly, "S1 S1 S1 S1 S1", None, gap[1]),
        ]


def cwt(sound: Sound, settings: CwtSettings) -> list[Beat | Rate]:
    samples, delay_s = sound.at_rate(CWT_RATE_HZ)
    spans = list(windows.spans(len(samples), CWT_RATE_HZ, settings.window_s, settings.window_s))
    if not spans:
        return windows.rate_events(sound, [])
    peaks, filter_delay_s = _extract_peaks(samples, settings)
    sounds = _segment(peaks, settings)
    beats, intervals = _heartbeats(sound, sounds, delay_s + filter_delay_s)
    readings = []
    for span in spans:
        start_s, end_s, silent = span.start / CWT_RATE_HZ, span.stop / CWT_RATE_HZ, windows.is_silent(samples[span])
        inside = [length for time_s, length in intervals if start_s <= time_s < start_s + settings.window_s]
        bpm = 60 * len(inside) / sum(inside) if inside and not silent else np.nan  # (22)
        readings.append(Reading(start_s, end_s, bpm, np.empty(0), SILENT if silent else None))
    return beats + windows.rate_events(sound, readings)


def _extract_peaks(samples: Floats, settings: CwtSettings) -> tuple[Floats, float]:
    """Sections 2.1 and 2.2, causally, over whole blocks; and their delay."""
    bank, highpass = design.meyer_bank(settings, CWT_LOW_RATE_HZ), design.squares_highpass(settings, CWT_LOW_RATE_HZ)
    reach, block = len(bank[0]) // 2, CWT_BLOCK * CWT_DECIMATION
    count = max(len(samples) + (reach + len(highpass)) * CWT_DECIMATION, FIRST_SECONDS * CWT_RATE_HZ)
    held = np.pad(samples, (0, count + -count % block - len(samples)), "edge")
    filtered, delay_s = windows.butterworth(held - held[0], settings.order, settings.lowpass_hz, CWT_RATE_HZ)
    low, largest = filtered[::CWT_DECIMATION], np.zeros(len(held) // CWT_DECIMATION)
    for taps in bank:
        centred = np.pad(taps[::-1], (reach + 1 - len(taps) // 2, 0))
        largest = np.maximum(largest, signal.lfilter(centred, 1, low) ** 2)
    return signal.lfilter(highpass, 1, largest), delay_s + (reach + len(highpass) // 2) / CWT_LOW_RATE_HZ


def _segment(peaks: Floats, settings: CwtSettings) -> Sounds:
    """Section 2.3."""
    sounds, step_s = Sounds(settings, settings.d1_s, settings.d2_s), 1 / CWT_LOW_RATE_HZ
    halves = np.split(peaks.reshape(-1, CWT_BLOCK), [CWT_BLOCK // 2], axis=1)
    maxima = np.column_stack([half.max(axis=1) for half in halves]).ravel()

    def first_threshold(now: int) -> float:
        recent = maxima[: max(FIRST_SECONDS, 2 * (now // CWT_BLOCK + 1))][-FIRST_SECONDS:]
        usual = float(np.quantile(recent, 0.5, method="lower"))
        return (32767 * settings.first_threshold) ** 2 or max(0, settings.r1 * usual)

    threshold, quiet_since = first_threshold(0), 0

    def close(above: list[int]) -> None:
        nonlocal threshold
        if (above[-1] - above[0]) * step_s <= settings.longest_s:
            tallest = max(above, key=peaks.__getitem__)
            if (sounds.add(tallest * step_s) or "").startswith("scenario"):
                threshold = settings.c1 * threshold + settings.c2 * settings.r1 * peaks[tallest]  # (1)

    above: list[int] = []
    for now, value in enumerate(peaks.tolist()):
        # Less than one step squared is no sound: integers could not hold it.
        if value > max(threshold, 0.5):
            above.append(now)
        if above and (now + 1 - above[-1]) * step_s >= settings.group_s:
            close(above)
            quiet_since, above = above[-1], []
        if (now - (above[0] if above else quiet_since)) * step_s > settings.reset_beats * sounds.d2:
            threshold, quiet_since, above = first_threshold(now), now, []
    if above:
        close(above)
    return sounds


def _heartbeats(sound: Sound, sounds: Sounds, delay_s: float) -> tuple[list[Beat | Rate], list[tuple[float, float]]]:
    """Section 2.5: the beats that have an S1; and the end and length of each interval between heartbeats."""
    beats: list[Beat] = []
    intervals, previous_s, previous_label = [], -np.inf, ""
    for time_s, (label, d1, d2) in zip(np.subtract(sounds.times, delay_s).tolist(), sounds.labels, strict=True):
        if label == "DK" or not 0 <= time_s < sound.duration_s:
            continue
        if label == "S2" and previous_label == "S1" and beats[-1].s2_ms is None and time_s - previous_s < d2:
            beats[-1] = beats[-1]._replace(s2_ms=round(1000 * time_s))
            continue
        start_s = time_s - d1 if label == "S2" else time_s
        counts = 0.5 < (start_s - previous_s) / d2 < 1.5 and sound.unbroken(np.array([previous_s, start_s]))[0]
        if counts:
            intervals.append((start_s, start_s - previous_s))
        if label == "S1":
            interval_ms = round(1000 * (start_s - previous_s)) if counts and previous_label == "S1" else None
            beats.append(Beat(round(1000 * start_s), None, interval_ms, None, None))
        previous_s, previous_label = start_s, label
    return list(beats), intervals
