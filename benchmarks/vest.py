"""Measure the denoisers on the recordings below PHONOKIT_DATA, and print the table of docs/reference/methods/vest.md.

python benchmarks/vest.py
"""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

import phonokit
from phonokit_reference.filters import Floats

RATE_HZ = 2000
SETTLING = 2 * RATE_HZ
CASES: dict[str, tuple[str, dict[str, float]]] = {
    "subband": ("subband", {}),
    "wiener": ("wiener", {}),
    "nlms": ("nlms", {}),
    "nlms, tuned": ("nlms", {"taps": 64, "step": 0.01, "leakage": 1e-6}),
}


def decibels(sound: Floats, against: Floats) -> float:
    return float(10 * np.log10(np.sum(sound**2) / np.sum(against**2) + 1e-20))


def cleaned(heart: Floats, noise: Floats, method: str, settings: Mapping[str, float], floating: bool = False) -> Floats:
    sound = np.column_stack([heart, noise])
    result = phonokit.denoise(
        sound, rate=RATE_HZ, method=method, channels="heart,noise", settings=settings, floating=floating
    )
    assert result.sound is not None
    return result.sound[:, 0]


def bench(data: Path) -> list[Floats]:
    """For each recording, the rows: heart with noise, noise microphone, clean heart."""
    return [soundfile.read(path)[0].T for path in sorted((data / "bench" / "vest-noise").glob("*.flac"))]


def gains_db(data: Path, method: str, settings: Mapping[str, float]) -> list[float]:
    return [
        decibels((noisy - heart)[SETTLING:], (cleaned(noisy, noise, method, settings) - heart)[SETTLING:])
        for noisy, noise, heart in bench(data)
    ]


def harm_db(data: Path, method: str, settings: Mapping[str, float]) -> list[float]:
    """The change in each clean heart sound, when its noise channel is the next recording's, played backwards."""
    recordings = bench(data)
    return [
        decibels(cleaned(heart, np.resize(other[1][::-1], len(heart)), method, settings) - heart, heart)
        for (_, _, heart), other in zip(recordings, [*recordings[1:], recordings[0]], strict=True)
    ]


def hospital_db(data: Path, method: str, settings: Mapping[str, float]) -> list[float]:
    """The change at 200-300 Hz, and at 20-100 Hz."""
    sound, rate = soundfile.read(data / "vest" / "hospital.flac")
    heart, noise = soxr.resample(sound, rate, RATE_HZ).T
    hz, (before, after) = signal.welch(
        np.array([heart, cleaned(heart, noise, method, settings)]), RATE_HZ, nperseg=1024
    )
    bands = ((hz >= low) & (hz <= high) for low, high in ((200, 300), (20, 100)))
    return [float(10 * np.log10(after[band].sum() / before[band].sum())) for band in bands]


def main(data: Path) -> None:
    print("| denoiser | gain | unrelated noise, worst | hospital, 200-300 Hz | 20-100 Hz | fixed against float |")
    for name, case in CASES.items():
        both_versions = [
            [cleaned(noisy, noise, *case, floating) for floating in (False, True)] for noisy, noise, _ in bench(data)
        ]
        difference = np.median([decibels(fixed - floating, floating) for fixed, floating in both_versions])
        figures = np.median(gains_db(data, *case)), max(harm_db(data, *case)), *hospital_db(data, *case), difference
        print(f"| {name} | {' | '.join(f'{figure:.1f}' for figure in figures)} |", flush=True)


if __name__ == "__main__":
    if not Path(os.environ.get("PHONOKIT_DATA", ""), "bench").is_dir():
        sys.exit(
            "Set PHONOKIT_DATA to the folder that holds bench/ and vest/. docs/reference/methods/vest.md describes it."
        )
    main(Path(os.environ["PHONOKIT_DATA"]))
