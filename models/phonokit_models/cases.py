"""Recordings with one label each, found by their layouts anywhere below one folder: what the classifiers learn from."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from phonokit_core.classifiers import RATE_HZ, SHORTEST_CLIP_MS
from phonokit_core.errors import PhonokitError
from phonokit_models.datasets import read_channels, read_wfdb_ecg, sound_files
from phonokit_models.label_tables import read_columns, read_lines
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import SENSOR_RATES_HZ

SET_A, SET_B, CIRCOR, TRAINING_A = "pascal/set_a", "pascal/set_b", "circor", "physionet2016/training-a"
_PASCAL_LABELS = {
    "normal": "normal",
    "murmur": "murmur",
    "extrahls": "extra_sound",
    "extrastole": "extrasystole",
    "artifact": "artifact",
}


@dataclass(frozen=True)
class Case:
    """`samples` are (samples, channels): the sound, then any ECG. One `person`'s cases stay in one fold."""

    name: str
    source: str
    person: str
    label: str
    samples: NDArray[np.int16]
    rate_hz: int

    @property
    def duration_ms(self) -> int:
        return len(self.samples) * 1000 // self.rate_hz

    @property
    def has_ecg(self) -> bool:
        return self.samples.shape[1] > 1


def to_int16(channels: Floats) -> NDArray[np.int16]:
    """Each channel times the largest power of two that fits int16, as for any file."""
    peaks = np.maximum(np.abs(channels).max(axis=0, initial=0), 1e-9)
    return np.asarray(np.rint(channels * 2 ** np.floor(np.log2(32767 / peaks))), np.int16)


def pascal(folder: Path) -> list[Case]:
    """In set B a person is a patient. Set A names no one, so there it is the hour of the recording."""
    copies = defaultdict(list)
    for source in (SET_A, SET_B):
        for path in (path for part in sorted(folder.rglob(Path(source).name)) for path in sound_files(part).values()):
            label, number = _PASCAL_LABELS.get(path.name.split("_")[0]), re.search(r"\d+", path.stem)
            if label and number:
                case = _case(path, source, number[0][:10], label)
                copies[path.stem[number.start() :], len(case.samples)].append(case)
    # One recording is published under two labels.
    cases = [same[0] for same in copies.values() if len({case.label for case in same}) == 1]
    if {case.source for case in cases} != {SET_A, SET_B}:
        raise PhonokitError(
            f"{folder} lacks PASCAL's set_a or set_b. Put both below it, as docs/how-to/training.md describes."
        )
    return _long_enough(cases)


def circor(folder: Path) -> list[Case]:
    """The patients without a murmur, and of the others the sites at which it was heard."""
    cases = []
    for table in sorted(folder.rglob("training_data.csv")):
        rows = read_columns(table, **{"Patient ID": str, "Murmur": str, "Murmur locations": str})
        patients = {patient: (murmur, sites.split("+")) for patient, murmur, sites in rows}
        for name, path in sound_files(table.with_suffix("")).items():
            patient, site, *_ = f"{name}_".split("_")
            murmur, sites = patients.get(patient, ("", []))
            if murmur == "Absent" or site in sites:
                cases.append(_case(path, CIRCOR, patient, "normal" if murmur == "Absent" else "murmur"))
    return _long_enough(cases)


def training_a(folder: Path) -> list[Case]:
    """A person is a family of `families.csv`, or else one record."""
    cases = []
    for part in sorted(path for path in [folder, *folder.rglob("training-a")] if path.name == "training-a"):
        labels, families = _reference(part), dict(read_columns(part / "families.csv", record=str, family=str))
        for name, path in sound_files(part).items():
            if name in labels:
                cases.append(_case(path, TRAINING_A, families.get(name, name), labels[name], read_wfdb_ecg(path)))
    return _long_enough(cases)


def _reference(part: Path) -> dict[str, str]:
    """As published, it has no header."""
    path, labels = part / "REFERENCE.csv", {}
    for number, line in enumerate(read_lines(path) if path.exists() else [], 1):
        name, mark, *_ = (cell.strip(' "') for cell in re.split("[,;\t]", line + ","))
        if mark in ("1", "-1"):
            labels[name] = "abnormal" if mark == "1" else "normal"
        elif name and number > 1:
            raise PhonokitError(f"{path}, line {number}: '{mark}' is no label. Write 1 for abnormal, or -1 for normal.")
    return labels


def _case(path: Path, source: str, person: str, label: str, ecg: Floats | None = None) -> Case:
    channels, rate_hz = read_channels(path)
    channels = channels[:, :1] if ecg is None else np.column_stack([channels[: len(ecg), 0], ecg[: len(channels)]])
    if rate_hz not in SENSOR_RATES_HZ:
        channels, rate_hz = soxr.resample(channels, rate_hz, RATE_HZ), RATE_HZ
    return Case(path.stem, source, person, label, to_int16(channels), rate_hz)


def _long_enough(cases: list[Case]) -> list[Case]:
    return [case for case in cases if case.duration_ms >= SHORTEST_CLIP_MS]
