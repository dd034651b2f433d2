"""Score a method on a bench, as docs/reference/accuracy.md defines it."""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

import phonokit
from phonokit.analysis.rhythms import WINDOW_S, window_starts_s
from phonokit.studies.scores import MATCH_S, windows_on_grid

BENCHES = {
    "chest": "chest",
    "exercise": "chest",
    "children": "chest",
    "belt": "belt",
    "neck": "neck",
    "ear-still": "earbud",
    "ear-walk": "earbud",
    "ear-run": "earbud",
    "ear-speech": "earbud",
    "ear-music": "earbud",
}
SITES = {"wavelet": "belt", "cwt": "neck", "envelope": "earbud", "spectral": "earbud", "unet": "earbud"}
UNLABELLED = {"abdomen": "belt", "trachea": "neck"}
SURE = 0.9  # A confidence.
_TIMED_BY_ECG = re.compile(r"\d+_\d\d-")  # SensSmartTech's names. The others' labels come in steps of 20 ms.

Times = NDArray[np.float64]


@dataclass
class Score:
    """Rates are NaN where a window has none. `both_versions` has each window's fixed and floating rate."""

    true_bpm: list[float] = field(default_factory=list)
    bpm: list[float] = field(default_factory=list)
    confidence: list[float] = field(default_factory=list)
    interval_errors_ms: list[float] = field(default_factory=list)
    both_versions: list[tuple[float, float]] = field(default_factory=list)
    rmssd_ms: list[tuple[float, float]] = field(default_factory=list)  # As given, and true.
    matched: int = 0
    beats: int = 0

    @property
    def errors(self) -> Times:
        return np.abs(np.subtract(self.bpm, self.true_bpm))

    @property
    def right(self) -> NDArray[np.bool_]:
        return self.errors <= np.maximum(5, np.divide(self.true_bpm, 10))

    @property
    def mae(self) -> float:
        return float(np.nanmean(self.errors))

    @property
    def beat_f1(self) -> float:
        return 2 * self.matched / self.beats

    @property
    def sure_and_wrong(self) -> int:
        return int(np.sum(~self.right & np.isfinite(self.bpm) & (np.array(self.confidence) >= SURE)))

    @property
    def rmssd_shares(self) -> tuple[float, float]:
        """Of the recordings: those whose RMSSD is within 5 ms or 20%, and those whose is given and is not."""
        given, true = np.transpose(self.rmssd_ms)
        errors = np.abs(given - true) / np.maximum(5, true / 5)
        return float(np.mean(errors <= 1)), float(np.mean(errors > 1))

    def add(self, result: phonokit.Analysis, truth: Times) -> None:
        for start_s, window in zip(window_starts_s(result.duration_s), windows_on_grid(result), strict=True):
            inside = truth[(truth >= start_s) & (truth <= start_s + WINDOW_S)]
            if len(inside) >= 4 and np.ptp(inside) >= 7:
                self.true_bpm.append(60 / np.diff(inside).mean())
                self.bpm.append((window and window.bpm) or np.nan)
                self.confidence.append((window and window.confidence) or 0)
        self.add_beats(np.array([beat.s1_s for beat in result.beats]), truth)

    def add_beats(self, found: Times, truth: Times) -> None:
        found = found[(found >= truth[0] - MATCH_S) & (found <= truth[-1] + MATCH_S)]
        self.beats += len(found) + len(truth)
        if len(found):
            # Beats are over 0.2 s apart, so the nearest match is one to one.
            offsets = found[np.abs(found - truth[:, None]).argmin(axis=1)] - truth
            offsets[np.abs(offsets) > MATCH_S] = np.nan
            self.matched += int(np.isfinite(offsets).sum())
            self.interval_errors_ms += [1000 * abs(change) for change in np.diff(offsets) if np.isfinite(change)]


@dataclass(frozen=True)
class Agreement:
    """Of fixed with floating point, as shares of windows."""

    rate: float  # Within 1 bpm, of those that both answer.
    answer: float  # Both answer, or neither.
    overall: float  # Within 1 bpm, or neither answers.


def agreement(*scores: Score) -> Agreement:
    fixed, floating = np.concatenate([score.both_versions for score in scores]).T
    close, same = np.abs(fixed - floating) <= 1, np.isnan(fixed) == np.isnan(floating)
    return Agreement(close[np.isfinite(fixed + floating)].mean(), same.mean(), np.mean(close | same & np.isnan(fixed)))


@dataclass
class EarlyScore(Score):
    """For each early beat, how long after its true one it came. For each recording, its first provisional rate."""

    delays_s: list[float] = field(default_factory=list)
    first_rate_s: list[float] = field(default_factory=list)


def labelled(folder: Path) -> list[tuple[Path, Times]]:
    with (folder / "beats.csv").open() as file:
        rows = list(csv.DictReader(file))
    paths = sorted(folder.glob("*.flac"))
    return [(path, np.array([float(row["s1_s"]) for row in rows if row["record"] == path.stem])) for path in paths]


def score_bench(data: Path, name: str, method: str = "track", step: int = 1, model: str | None = None) -> Score:
    """Of every `step`th recording. Floating point runs too: for `track` everywhere, else at the method's own site."""
    profile, score = BENCHES[name], Score()
    for path, truth in labelled(data / "bench" / name)[::step]:
        fixed = phonokit.analyze(path, profile=profile, method=method, model=model)
        score.add(fixed, truth)
        if _TIMED_BY_ECG.match(path.name):
            score.rmssd_ms.append((fixed.summary.rmssd_ms or np.nan, 1000 * np.sqrt(np.mean(np.diff(truth, 2) ** 2))))
        if SITES.get(method, profile) == profile and not model:
            floating = phonokit.analyze(path, profile=profile, method=method, floating=True)
            pairs = zip(fixed.heart_rate, floating.heart_rate, strict=True)
            score.both_versions += [(window.bpm or np.nan, other.bpm or np.nan) for window, other in pairs]
    return score


def score_early(data: Path, name: str) -> EarlyScore:
    """The sound comes in blocks of 100 ms, and an event's time is the end of the block that brought it."""
    score = EarlyScore()
    for path, truth in labelled(data / "bench" / name):
        sound, rate = soundfile.read(path, always_2d=True)
        analyzer = phonokit.Analyzer(rate, profile=BENCHES[name], channels=["heart"] * sound.shape[1], early=True)
        heard = [
            (end / rate, event)
            for end in range(rate // 10, len(sound) + 1, rate // 10)
            for event in analyzer.push(sound[end - rate // 10 : end])
            if isinstance(event, phonokit.Heard)
        ]
        score.add_beats(np.array([event.s1_s for _, event in heard]), truth)
        nearest = [(now_s, event.s1_s, truth[np.abs(truth - event.s1_s).argmin()]) for now_s, event in heard]
        score.delays_s += [now_s - true_s for now_s, s1_s, true_s in nearest if abs(s1_s - true_s) <= MATCH_S]
        score.first_rate_s.append(next((now_s for now_s, event in heard if event.bpm), np.inf))
    return score


def rates(folder: Path, profile: str, method: str = "track", model: str | None = None) -> Times:
    """Of every window in a folder without a reference. NaN is no reading."""
    results = [phonokit.analyze(path, profile=profile, method=method, model=model) for path in folder.glob("*.flac")]
    return np.array([(window and window.bpm) or np.nan for result in results for window in windows_on_grid(result)])
