"""Build the real benches from their publishers' unpacked downloads, as docs/how-to/reproduce-figures.md describes."""

import argparse
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal
from scipy.io.matlab import MatReadError

from phonokit import PhonokitError
from phonokit_models.datasets import R_TO_S1_S, load_records, read_channels
from phonokit_models.label_tables import read_columns

RECORDS = tomllib.loads(Path(__file__).with_name("bench_records.toml").read_text())
EXERCISE_RATE_HZ = 1000

Floats = NDArray[np.float64]
Recording = tuple[str, Floats, int, Floats]  # Its name, sound, rate in Hz and S1 times in seconds.


def find(folder: Path, name: str) -> Path:
    if path := min(folder.rglob(name), default=None):
        return path
    raise PhonokitError(f"There is no {name} below {folder}. Name the folder that holds the whole download, unpacked.")


def labelled(folder: Path, names: Iterable[str], sound_file: str, label_file: str) -> Iterator[Recording]:
    """The sound as it was published, and the middle of each S1 that the publishers marked."""
    files = {name: (find(folder, sound_file.format(name)), find(folder, label_file.format(name))) for name in names}
    try:
        s1_s = {record.path: record.labels.s1_s for record in load_records(folder)}
    except (MatReadError, IndexError) as error:  # How SciPy refuses a file that ends within its header.
        raise PhonokitError(f"A _StateAns.mat file below {folder} is cut short. Download it again.") from error
    for name, (sound, labels) in files.items():
        if sound not in s1_s:
            raise PhonokitError(f"{labels} gives no beats for {sound}. Download both again, into a new folder.")
        yield name, *read_channels(sound), s1_s[sound]


def chest(folder: Path) -> Iterator[Recording]:
    """PhysioNet/CinC Challenge 2016, with training-a and the annotations"""
    return labelled(folder, RECORDS["chest"], "training-a/{}.wav", "{}_StateAns.mat")


def children(folder: Path) -> Iterator[Recording]:
    """CirCor DigiScope 1.0.3"""
    for name, sound, rate_hz, s1_s in labelled(folder, RECORDS["children"], "{}.wav", "{}.tsv"):
        start_s, end_s = RECORDS["children"][name]
        yield name, sound, rate_hz, s1_s[(s1_s >= start_s) & (s1_s <= end_s)]


def exercise(folder: Path) -> Iterator[Recording]:
    """SensSmartTech 1.0.0"""
    for name in RECORDS["exercise"]:
        sound = read_evenly(find(folder, f"{name}_pcg.csv"), "pcg")
        sound -= np.median(sound)
        ecg = read_evenly(find(folder, f"{name}_ecg.csv"), "lead_II")
        yield name, 0.7 * sound / np.abs(sound).max(), EXERCISE_RATE_HZ, r_peaks_s(ecg) + R_TO_S1_S


def read_evenly(path: Path, column: str) -> Floats:
    """SensSmartTech stamps each sample with its time in milliseconds, and the steps are slightly irregular."""
    rows = np.array(read_columns(path, t=float, **{column: float}))
    if len(rows) < EXERCISE_RATE_HZ:
        raise PhonokitError(f"{path} is cut short. Download it again.")
    return np.interp(np.arange(0, rows[-1, 0], 1000 / EXERCISE_RATE_HZ), rows[:, 0], rows[:, 1])


def r_peaks_s(ecg: Floats) -> Floats:
    """Peaks of the energy at 10-40 Hz. The method `ecg` would miss most beats of two records after exercise."""
    qrs = signal.sosfiltfilt(signal.butter(3, (10, 40), "bandpass", fs=EXERCISE_RATE_HZ, output="sos"), ecg)
    energy = np.convolve(qrs**2, np.hanning(0.08 * EXERCISE_RATE_HZ), "same")
    peaks, _ = signal.find_peaks(energy, height=0.3 * np.percentile(energy, 98), distance=0.25 * EXERCISE_RATE_HZ)
    return peaks[peaks > 0.3 * EXERCISE_RATE_HZ] / EXERCISE_RATE_HZ  # The published bench has none earlier.


def write_bench(folder: Path, recordings: list[Recording]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"{name},{time_s:.3f}\n" for name, _, _, s1_s in recordings for time_s in s1_s]
    (folder / "beats.csv").write_text("record,s1_s\n" + "".join(rows))
    for name, sound, rate_hz, _ in recordings:
        soundfile.write(folder / f"{name}.flac", sound, rate_hz, "PCM_16")
    print(f"{folder}: {len(recordings)} recordings, {len(rows)} beats")


def main(arguments: list[str]) -> None:
    readers = {"chest": chest, "exercise": exercise, "children": children}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder in which to write bench/")
    for name, read in readers.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FOLDER", help=read.__doc__)
    options = vars(parser.parse_args(arguments))
    if not (named := [name for name in readers if options[name]]):
        parser.error("Name at least one download, with --chest, --exercise or --children.")
    try:
        for name in named:
            write_bench(options["out"] / "bench" / name, list(readers[name](options[name])))
    except PhonokitError as error:
        sys.exit(str(error))
    except (OSError, soundfile.SoundFileError) as error:
        sys.exit(f"{error}. Check that you can read the downloads, and write to {options['out']}.")


if __name__ == "__main__":
    main(sys.argv[1:])
