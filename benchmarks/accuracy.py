"""Score `track` on the benches below PHONOKIT_DATA, and print the tables of docs/accuracy.md.

python benchmarks/accuracy.py [MODEL.tflite]
"""

import csv
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import phonokit
from phonokit_reference.profiles import PROFILES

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
}
UNLABELLED = {"abdomen": "belt", "trachea": "neck"}
MATCH_S = 0.1

Times = NDArray[np.float64]


@dataclass
class Score:
    """Rates are NaN where a window has none."""

    true_bpm: list[float] = field(default_factory=list)
    bpm: list[float] = field(default_factory=list)
    confidence: list[float] = field(default_factory=list)
    interval_errors_ms: list[float] = field(default_factory=list)
    agrees_with_float: list[bool] = field(default_factory=list)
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

    def add(self, result: phonokit.Analysis, floating: phonokit.Analysis, truth: Times) -> None:
        for window, twin in zip(result.heart_rate, floating.heart_rate, strict=True):
            both = window.bpm is not None and twin.bpm is not None
            self.agrees_with_float.append(abs((window.bpm or 0) - (twin.bpm or 0)) <= (1 if both else 0))
            inside = truth[(truth >= window.start_s) & (truth <= window.end_s)]
            if len(inside) >= 4 and np.ptp(inside) >= 7:
                self.true_bpm.append(60 / np.diff(inside).mean())
                self.bpm.append(window.bpm or np.nan)
                self.confidence.append(window.confidence)
        found = np.array([beat.s1_s for beat in result.beats])
        found = found[(found >= truth[0] - MATCH_S) & (found <= truth[-1] + MATCH_S)]
        self.beats += len(found) + len(truth)
        if len(found):
            # Beats are over 0.2 s apart, so the nearest match is one to one.
            offsets = found[np.abs(found - truth[:, None]).argmin(axis=1)] - truth
            offsets[np.abs(offsets) > MATCH_S] = np.nan
            self.matched += int(np.isfinite(offsets).sum())
            self.interval_errors_ms += [1000 * abs(change) for change in np.diff(offsets) if np.isfinite(change)]


def score_bench(data: Path, name: str, model: str | None = None) -> Score:
    folder, score = data / "bench" / name, Score()
    with (folder / "beats.csv").open() as file:
        rows = list(csv.DictReader(file))
    for path in sorted(folder.glob("*.flac")):
        fixed, floating = (
            phonokit.analyze(path, profile=BENCHES[name], model=model, floating=f) for f in (False, True)
        )
        score.add(fixed, floating, np.array([float(row["s1_s"]) for row in rows if row["record"] == path.stem]))
    return score


def answered(folder: Path, profile: str, model: str | None = None) -> list[bool]:
    results = [phonokit.analyze(path, profile=profile, model=model) for path in sorted(folder.glob("*.flac"))]
    return [window.bpm is not None for result in results for window in result.heart_rate]


def main(data: Path, model: str | None = None) -> None:
    scores = {name: score_bench(data, name, model) for name in BENCHES}
    print("| bench | windows | answered | within | MAE, bpm | beat F1 | interval error, ms | agrees with float |")
    for name, score in scores.items():
        print(
            f"| {name} | {len(score.bpm)} | {np.isfinite(score.bpm).mean():.3f} | {score.right.mean():.3f} "
            f"| {score.mae:.2f} | {score.beat_f1:.3f} | {np.median(score.interval_errors_ms):.1f} "
            f"| {np.mean(score.agrees_with_float):.3f} |"
        )
    print(
        f"All benches agree with float in {np.concatenate([s.agrees_with_float for s in scores.values()]).mean():.3f}"
    )

    print("\n| confidence | windows | within | MAE, bpm |")
    confidence, right, errors = (
        np.concatenate([getattr(score, name) for score in scores.values()])
        for name in ("confidence", "right", "errors")
    )
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 0.97), (0.97, 1)):
        if (inside := (confidence >= low) & (confidence < high) & np.isfinite(errors)).any():
            print(f"| {low}-{high} | {inside.sum()} | {right[inside].mean():.3f} | {errors[inside].mean():.2f} |")

    print("\n| recordings | profile | windows | with a rate |")
    for folder, profile in [*(("bench/no-heart", profile) for profile in PROFILES), *UNLABELLED.items()]:
        found = answered(data / folder, profile, model)
        print(f"| {Path(folder).name} | {profile} | {len(found)} | {sum(found)} |")


if __name__ == "__main__":
    if not Path(os.environ.get("PHONOKIT_DATA", ""), "bench").is_dir():
        sys.exit("Set PHONOKIT_DATA to the folder that holds bench/. docs/accuracy.md describes it.")
    main(Path(os.environ["PHONOKIT_DATA"]), *sys.argv[1:2])
