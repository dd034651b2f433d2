"""A night's file against a tenth of it, in time and in memory: python benchmarks/night.py [REPORT.html]"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RATE_HZ, PIECE_S = 4000, 240
MINUTES = (48, 480)


def write(path: str, minutes: int) -> None:
    """Every fortieth piece is noise alone."""
    import numpy as np
    import soundfile

    import phonokit

    with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_16") as file:
        for piece in range(minutes * 60 // PIECE_S):
            bpm, snr_db = 60 + 10 * np.sin(piece / 4), -40 if piece % 40 == 30 else 10
            file.write(phonokit.simulate_wearer(PIECE_S, bpm, profile="belt", snr_db=snr_db, seed=piece).sound)


def measure(*arguments: str) -> tuple[float, float]:
    """Seconds, and the peak of resident memory in MB. A child starts with its parent's, so this process stays small."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed.")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(report: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, page = f"{folder}/night.wav", Path(report[0] if report else f"{folder}/night.html")
        analyze = ("-m", "phonokit", "analyze", path, "--profile", "belt", "--json")
        for minutes in MINUTES:
            measure(__file__, "--write", path, str(minutes))
            print("{} min: {:.1f} s, {:.0f} MB".format(minutes, *measure(*analyze)), flush=True)
        figures = measure(*analyze, "--report", str(page))
        print(
            "With its report: {:.1f} s, {:.0f} MB; the page has {:.2f} MB".format(*figures, page.stat().st_size / 1e6)
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write(sys.argv[2], int(sys.argv[3]))
    else:
        main(sys.argv[1:])
