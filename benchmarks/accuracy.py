"""Score the methods on the benches below PHONOKIT_DATA, and print the tables of docs/reference/accuracy.md.

python benchmarks/accuracy.py [METHOD...]
"""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from phonokit_models import SMALL_TRACK
from phonokit_reference.profiles import PROFILES
from scoring import BENCHES, SITES, UNLABELLED, Score, agreement, rates, score_bench, score_early


def row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figures(score: Score) -> str:
    return f"{score.right.mean():.3f}, {score.mae:.2f}, " + (f"{score.beat_f1:.3f}" if score.matched else "-")


def print_track(data: Path, scores: dict[str, Score]) -> None:
    print("\n| bench | windows | answered | interval error, ms | agrees with float |")
    for name, score in scores.items():
        shares = f"{np.isfinite(score.bpm).mean():.3f}", f"{agreement(score).overall:.3f}"
        row([name, len(score.bpm), shares[0], f"{np.median(score.interval_errors_ms):.1f}", shares[1]])
    print(f"All benches agree with float in {agreement(*scores.values()).overall:.3f}")

    print("\n| confidence | windows | within | MAE, bpm |")
    confidence, right, errors = (
        np.concatenate([getattr(score, name) for score in scores.values()])
        for name in ("confidence", "right", "errors")
    )
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 0.97), (0.97, 1)):
        if (inside := (confidence >= low) & (confidence < high) & np.isfinite(errors)).any():
            row([f"{low}-{high}", inside.sum(), f"{right[inside].mean():.3f}", f"{errors[inside].mean():.2f}"])
    print(f"Sure and wrong: {sum(score.sure_and_wrong for score in scores.values())} of {len(right)} windows")

    print("\n| bench | recordings | RMSSD right | wrong | early F1 | within 0.5 s | first rate: median, s | by 6 s |")
    for name, score in scores.items():
        early = score_early(data, name)
        right_and_wrong = [f"{share:.2f}" for share in score.rmssd_shares] if score.rmssd_ms else ["-", "-"]
        beats = f"{early.beat_f1:.3f}", f"{np.mean(np.array(early.delays_s) <= 0.5):.3f}"
        first = f"{np.median(early.first_rate_s):.1f}", f"{np.mean(np.array(early.first_rate_s) <= 6):.2f}"
        row([name, len(score.rmssd_ms), *right_and_wrong, *beats, *first])

    print(f"\n| bench | {SMALL_TRACK} |")
    for name in scores:
        row([name, figures(score_bench(data, name, model=SMALL_TRACK))])


def print_unlabelled(data: Path) -> None:
    print(f"\n| recordings | profile | windows | with a rate | over 145 bpm | the same two for {SMALL_TRACK} |")
    heartless = [(f"bench/{name}", profile) for name in ("no-heart", "everyday") for profile in PROFILES]
    for folder, profile in [*heartless, ("bench/mothers", "chest"), *UNLABELLED.items()]:
        both = [rates(data / folder, profile, model=model) for model in (None, SMALL_TRACK)]
        if len(both[0]):
            counts = [count for found in both for count in (np.isfinite(found).sum(), np.sum(found > 145))]
            row([Path(folder).name, profile, len(both[0]), *counts])


def main(data: Path, methods: list[str]) -> None:
    scores: dict[str, dict[str, Score]] = {method: {} for method in methods}
    row(["bench", *methods])
    for name in (name for name in BENCHES if (data / "bench" / name).is_dir()):
        for method in methods:
            scores[method][name] = score_bench(data, name, method)
        row([name, *(figures(scores[method][name]) for method in methods)])
    false = [rates(data / "bench" / "no-heart", SITES.get(method, "chest"), method) for method in methods]
    if len(false[0]):
        row(["no-heart, answered", *(f"{np.isfinite(found).mean():.3f}" for found in false)])

    print("\n| method | bench | windows | within 1 bpm, where both answer | agree on whether to answer |")
    for method in (method for method in methods if method in SITES):
        own = {name: score for name, score in scores[method].items() if score.both_versions}
        groups = {name: [score] for name, score in own.items()} | ({"all": [*own.values()]} if len(own) > 1 else {})
        for name, group in groups.items():
            shares = agreement(*group)
            row(
                [
                    method,
                    name,
                    sum(len(score.both_versions) for score in group),
                    f"{shares.rate:.3f}",
                    f"{shares.answer:.3f}",
                ]
            )
    if "track" in methods:
        print_track(data, scores["track"])
        print_unlabelled(data)


if __name__ == "__main__":
    if not any(Path(os.environ.get("PHONOKIT_DATA", ""), "bench", name).is_dir() for name in BENCHES):
        sys.exit("Set PHONOKIT_DATA to the folder that holds bench/. docs/reference/accuracy.md describes it.")
    if not set(sys.argv[1:]) <= {"track", *SITES}:
        sys.exit(f"Name any of the methods track, {', '.join(SITES)}; or none, for all.")
    main(Path(os.environ["PHONOKIT_DATA"]), sys.argv[1:] or ["track", *SITES])
