"""Fetch the music and the sound effects from which `track` learns what a heart is not.

    python models/tools/debian_sound.py DATA

It needs Debian's `apt-get` and `dpkg-deb`, downloads about 600 MB, and installs nothing. It writes the folders `music`
and `everyday` in DATA/debian, and each package's copyright file beside them.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr

PACKAGES = (
    "asc-music",
    "asterisk-moh-opsound-wav",
    "colobot-common-sounds",
    "drascula-music",
    "extremetuxracer-data",
    "fretsonfire-songs-muldjord",
    "fretsonfire-songs-sectoid",
    "frozen-bubble-data",
    "hyperrogue-music",
    "lmms-common",
    "neverball-common",
    "scratch",
    "singularity-music",
    "sonic-pi-samples",
    "supertux-data",
    "xmoto-data",
)
RATE_HZ = 1000
SHORTEST_S, SHORTEST_MUSIC_S, LONGEST_S = 0.1, 25, 90


def convert(unpacked: Path, out: Path) -> None:
    """Write the middle of each sound file of an unpacked package, as one channel at `track`'s rate."""
    paths = [path for path in unpacked.rglob("*") if path.suffix in (".flac", ".mp3", ".ogg", ".wav")]
    for index, path in enumerate(sorted(path for path in paths if not path.is_symlink())):
        try:
            about = soundfile.info(path)
            frames = LONGEST_S * about.samplerate
            sound, rate_hz = soundfile.read(path, frames, max(0, about.frames - frames) // 2, always_2d=True)
        except soundfile.SoundFileError:
            print(f"Left out {path.name}, which libsndfile cannot read.")
            continue
        sound = soxr.resample(sound.mean(axis=1), rate_hz, RATE_HZ)
        if len(sound) >= SHORTEST_S * RATE_HZ and sound.any():
            folder = out / ("music" if len(sound) >= SHORTEST_MUSIC_S * RATE_HZ else "everyday")
            folder.mkdir(parents=True, exist_ok=True)
            name = f"{unpacked.name}_{path.stem}_{index}.flac"
            soundfile.write(folder / name, 0.9 * sound / np.abs(sound).max(), RATE_HZ, "PCM_24")


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for package in PACKAGES:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
            unpacked = Path(folder, package)
            subprocess.run(["dpkg-deb", "-x", next(Path(folder).glob("*.deb")), unpacked], check=True)
            shutil.copy(unpacked / "usr/share/doc" / package / "copyright", out / f"{package}.copyright")
            convert(unpacked, out)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not shutil.which("apt-get"):
        sys.exit(__doc__)
    main(Path(sys.argv[1], "debian"))
