"""Score a method on a bench, as docs/reference/accuracy.md defines it."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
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

Times = NDArray[np.float64]


@dataclass
class Score:
    """Rates are NaN where a window has none. `both_versions` has each window's fixed and floating rate."""

    true_bpm: list[float] = field(default_factory=list)
    bpm: list[float] = field(default_factory=list)
    confidence: list[float] = field(default_factory=list)
    interval_errors_ms: list[float] = field(default_factory=list)
    both_versions: list[tuple[float, float]] = field(default_factory=list)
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

    def add(self, result: phonokit.Analysis, truth: Times) -> None:
        for start_s, window in zip(window_starts_s(result.duration_s), windows_on_grid(result), strict=True):
            inside = truth[(truth >= start_s) & (truth <= start_s + WINDOW_S)]
            if len(inside) >= 4 and np.ptp(inside) >= 7:
                self.true_bpm.append(60 / np.diff(inside).mean())
                self.bpm.append((window and window.bpm) or np.nan)
                self.confidence.append((window and window.confidence) or 0)
        found = np.array([beat.s1_s for beat in result.beats])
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


def score_bench(data: Path, name: str, method: str = "track", step: int = 1) -> Score:
    """Of every `step`th recording. Floating point runs too: for `track` everywhere, else at the method's own site."""
    folder, profile, score = data / "bench" / name, BENCHES[name], Score()
    with (folder / "beats.csv").open() as file:
        rows = list(csv.DictReader(file))
    for path in sorted(folder.glob("*.flac"))[::step]:
        fixed = phonokit.analyze(path, profile=profile, method=method)
        score.add(fixed, np.array([float(row["s1_s"]) for row in rows if row["record"] == path.stem]))
        if SITES.get(method, profile) == profile:
            floating = phonokit.analyze(path, profile=profile, method=method, floating=True)
            pairs = zip(fixed.heart_rate, floating.heart_rate, strict=True)
            score.both_versions += [(window.bpm or np.nan, other.bpm or np.nan) for window, other in pairs]
    return score


def answered(folder: Path, profile: str, method: str = "track") -> list[bool]:
    results = [phonokit.analyze(path, profile=profile, method=method) for path in sorted(folder.glob("*.flac"))]
    return [bool(window and window.bpm) for result in results for window in windows_on_grid(result)]
