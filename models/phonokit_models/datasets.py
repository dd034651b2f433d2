"""Labelled heart sounds from the open sets, found by their layouts anywhere below one folder.

A new set is one function that yields `_Entry` objects and one line in `_SETS`.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr

from phonokit_core.errors import PhonokitError
from phonokit_core.track import RATE_HZ
from phonokit_models.label_tables import read_columns
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import R_TO_S1_S

EXCLUSION_LIST = "do-not-train.txt"
_HELD_OUT_PERCENT = 12
_LONGEST_SOUND_S = 0.3  # Longer "S1" or "S2" states are labelling slips.

Span = tuple[float, float]
State = tuple[float, float, str]


@dataclass(frozen=True)
class Labels:
    """The middle of each heart sound, in seconds. Outside `spans` nothing is known; `s2_s` is None where unlabelled."""

    s1_s: Floats
    s2_s: Floats | None
    spans: list[Span]


@dataclass(frozen=True)
class Record:
    """One recording at 1 kHz."""

    name: str
    source: str
    person: str
    sound: Floats
    labels: Labels
    path: Path | None = None

    @property
    def held_out(self) -> bool:
        """Whether this person is kept from training. It depends on nothing but the person."""
        return _is_held_out(f"{self.source}/{self.person}")


@dataclass(frozen=True)
class Backgrounds:
    """Recordings at 1 kHz that hold no heart."""

    everyday: Sequence[Floats] = ()
    music: Sequence[Floats] = ()


@dataclass(frozen=True)
class _Entry:
    path: Path
    source: str
    person: str
    labels: Labels


def load_records(folder: Path, exclude: Iterable[str] = ()) -> list[Record]:
    """Every labelled record below `folder`.

    Records named in `exclude`, or in a `do-not-train.txt` below `folder`, are left out with all others of their person.
    """
    if not folder.is_dir():
        raise PhonokitError(f"{folder} is not a folder. Give the folder that holds the data sets.")
    banned = set(exclude).union(*(path.read_text("utf-8-sig").split() for path in folder.rglob(EXCLUSION_LIST)))
    entries = [entry for find in _SETS for entry in find(folder)]
    people = {(entry.source, entry.person) for entry in entries if entry.path.stem in banned}
    records = [
        Record(entry.path.stem, entry.source, entry.person, _read_sound(entry.path), entry.labels, entry.path)
        for entry in entries
        if (entry.source, entry.person) not in people and len(entry.labels.s1_s) >= 3
    ]
    if not records:
        raise PhonokitError(
            f"{folder} holds no labelled heart sounds. Put PhysioNet 2016, CirCor or SensSmartTech below it, "
            "as docs/how-to/training.md describes."
        )
    return records


def load_backgrounds(folder: Path, held_out: bool | None = None) -> Backgrounds:
    """The recordings without a heart below `folder`; or only those that are `held_out`, or only the others.

    Nothing is taken from a folder named `bench`.
    """

    def load(*names: str) -> list[Floats]:
        found = [path for name in names for path in sorted(folder.rglob(name))]
        folders = [path for path in found if "bench" not in path.relative_to(folder).parts]
        paths = [path for part in folders for path in sound_files(part).values()]
        # ESC-10 marks the pieces of one recording with a last letter.
        sources = {path: re.sub("-[A-Z]$", "", path.stem) for path in paths}
        sounds = (_read_sound(path) for path in paths if held_out in (None, _is_held_out(sources[path])))
        return [sound for sound in sounds if sound.any()]

    return Backgrounds(load("everyday", "room-noise", "_background_noise_"), load("music"))


def _is_held_out(name: str) -> bool:
    return zlib.crc32(name.encode()) % 100 < _HELD_OUT_PERCENT


def _physionet(folder: Path) -> Iterator[_Entry]:
    annotations = {path.name.split("_")[0]: path for path in folder.rglob("*_StateAns.mat")}
    for part in sorted(path for path in [folder, *folder.rglob("training-?")] if path.name[:-1] == "training-"):
        changes = defaultdict(list)
        for name, start, state in read_columns(part / "states.csv", record=str, start_s=float, state=str):
            changes[name].append((start, state))
        families = dict(read_columns(part / "families.csv", record=str, family=str))
        for name, path in sound_files(part).items():
            found = changes[name] or (_state_ans(annotations[name]) if name in annotations else [])
            states = [(start, end, state) for (start, state), (end, _) in pairwise(found)]
            yield _Entry(path, f"physionet2016/{part.name}", families.get(name, name), _from_states(states))


def _state_ans(path: Path) -> list[tuple[float, str]]:
    from scipy.io import loadmat

    try:
        rows = loadmat(path, squeeze_me=True)["state_ans"].reshape(-1, 2)
        return [((int(sample) - 1) / 2000, str(state)) for sample, state in rows]
    except (KeyError, ValueError, TypeError, OSError) as error:
        raise PhonokitError(f"{path} is no PhysioNet 2016 segmentation ({error}). Download it again.") from error


def _circor(folder: Path) -> Iterator[_Entry]:
    names = {1: "S1", 2: "systole", 3: "S2", 4: "diastole"}
    for part in sorted({path.parent for path in folder.rglob("*_*.tsv")}):
        patients = read_columns(part.with_name("training_data.csv"), **{"Patient ID": str, "Additional ID": str})
        # A child seen in both campaigns has two numbers.
        first_id = {own: min(own, other.split(".")[0]) for own, other in patients if other[:1].isdigit()}
        for name, path in sound_files(part).items():
            table = path.with_suffix(".tsv")
            if not table.exists():
                continue
            try:
                # Sorted, and each row once: some published files repeat theirs.
                rows = np.unique(np.loadtxt(table, ndmin=2, encoding="utf-8-sig"), axis=0).tolist()
                states = [(start, end, names.get(int(state), "")) for start, end, state in rows]
            except ValueError as error:
                raise PhonokitError(f"{table}: {error}. Each row must hold a start, an end and a state.") from error
            patient = name.split("_")[0]
            yield _Entry(path, "circor", first_id.get(patient, patient), _from_states(states))


def _senssmarttech(folder: Path) -> Iterator[_Entry]:
    for table in sorted(folder.rglob("r_peaks.csv")):
        peaks = defaultdict(list)
        for name, time in read_columns(table, record=str, r_s=float):
            peaks[name].append(time + R_TO_S1_S)
        for name, path in sound_files(table.parent).items():
            s1_s = np.unique(peaks[name])
            if len(s1_s) > 2:
                # A long interval is a beat on which the ECG leads disagreed.
                plausible = np.flatnonzero(np.diff(s1_s) < 1.6 * np.median(np.diff(s1_s)))
                spans = _merge([(s1_s[i] - 0.1, s1_s[i + 1] + 0.1) for i in plausible])
                yield _Entry(path, "senssmarttech", name.split("_")[0], Labels(s1_s, None, spans))


_SETS: tuple[Callable[[Path], Iterator[_Entry]], ...] = (_physionet, _circor, _senssmarttech)


def _from_states(states: list[State]) -> Labels:
    def usable(start: float, end: float, state: str) -> bool:
        if state in ("S1", "S2"):
            return start > 0 and end - start < _LONGEST_SOUND_S  # One that the start cuts has no known middle.
        return state in ("systole", "diastole")

    noisy = accumulate(({"(N": 1, "N)": -1}.get(state, 0) for _, _, state in states))
    states = [state for state, depth in zip(states, noisy, strict=True) if depth <= 0 and usable(*state)]
    s1_s, s2_s = (np.array([(start + end) / 2 for start, end, s in states if s == name]) for name in ("S1", "S2"))
    return Labels(s1_s, s2_s, _merge([(start, end) for start, end, _ in states]))


def _merge(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in spans:
        if merged and start <= merged[-1][1] + 0.02:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def sound_files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*")) if path.suffix.lower() in (".wav", ".flac")}


def read_channels(path: Path) -> tuple[Floats, int]:
    try:
        channels, rate_hz = soundfile.read(path, always_2d=True)
    except soundfile.SoundFileError as error:
        raise PhonokitError(f"{path} is not readable sound. Download it again, or remove it.") from error
    return channels, rate_hz


def read_wfdb_ecg(sound: Path) -> Floats | None:
    """PhysioNet keeps it beside the sound, at the same rate, as a `.dat` file of int16."""
    if not (path := sound.with_suffix(".dat")).exists():
        return None
    if path.stat().st_size % 2:
        raise PhonokitError(f"{path} is cut short. Download it again, or remove it.")
    ecg = np.fromfile(path, "<i2").astype(float)
    valid = np.flatnonzero(ecg > -32768)  # WFDB's mark for a missing sample.
    return np.interp(np.arange(len(ecg)), valid, ecg[valid]) if len(valid) else None


def _read_sound(path: Path) -> Floats:
    sound, rate = read_channels(path)
    return np.asarray(soxr.resample(sound[:, 0] - sound[:, 0].mean(), rate, RATE_HZ))
