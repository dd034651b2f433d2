"""A user's own ear recordings with their ECG, read for training."""

from pathlib import Path

import numpy as np
import soxr

from phonokit.recordings.finding import find_recordings
from phonokit.recordings.opening import open_source
from phonokit.recordings.recording import open_recording
from phonokit.recordings.roles import Roles, roles_of
from phonokit.recordings.sources import Source
from phonokit_core.errors import PhonokitError
from phonokit_core.papers import EAR_RATE_HZ
from phonokit_models.paired import Pair, isolate_qrs
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import PROFILES

_SHORTEST_S = 10
_LONGEST_MISMATCH_S = 2
_PLAUSIBLE_BPM = (25, 240)


def read_pairs(folder: Path, roles: Roles) -> list[Pair]:
    """A person is a subfolder's name, or else what comes before the first `_` in a file's."""
    if not folder.is_dir():
        raise PhonokitError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    paths = [Path(name) for name in find_recordings([folder])]
    ecgs = {path.with_name(path.stem[:-4]): path for path in paths if path.stem.lower().endswith(".ecg")}
    pairs = []
    for path in (path for path in paths if path not in ecgs.values()):
        name = path.relative_to(folder)
        person = name.parts[0] if len(name.parts) > 1 else path.stem.split("_")[0]
        pairs.append(Pair(name.as_posix(), "own", person, *_read(path, ecgs.get(path.with_suffix("")), roles)))
    if len({pair.person for pair in pairs}) < 2:
        raise PhonokitError(
            f"{folder} holds recordings of fewer than two people, so none can be left out. "
            "Give each person a subfolder, or start each file's name with the person and '_'."
        )
    return pairs


def _read(path: Path, ecg_path: Path | None, roles: Roles) -> tuple[Floats, Floats, Floats]:
    source = open_source(path, None)
    names = roles_of(source, roles)
    if ecg_path is None and "ecg" not in names:
        raise PhonokitError(
            f"{path} has no ECG. Name its channels, as in --channels heart,heart,ecg, "
            f"or put the ECG beside it as {path.stem}.ecg{path.suffix}."
        )
    recording = open_recording(source, PROFILES["earbud"], roles)
    if recording.duration_s < _SHORTEST_S:
        raise PhonokitError(f"{path} is shorter than {_SHORTEST_S} s. Take it out of the folder.")
    ears = soxr.resample(np.concatenate(list(recording.blocks())).astype(float), recording.rate_hz, EAR_RATE_HZ)
    ecg = _channel(open_source(ecg_path, None), 0) if ecg_path else _channel(recording.source, names.index("ecg"))
    if abs(len(ecg) - len(ears)) > _LONGEST_MISMATCH_S * EAR_RATE_HZ:
        raise PhonokitError(
            f"{path} lasts {recording.duration_s:.0f} s, and its ECG {len(ecg) / EAR_RATE_HZ:.0f} s. "
            "Cut both to the same stretch of time."
        )
    qrs, r_s = isolate_qrs(ecg[: len(ears)])
    if not _PLAUSIBLE_BPM[0] <= 60 * len(r_s) / recording.duration_s <= _PLAUSIBLE_BPM[1]:
        raise PhonokitError(f"No heart's rhythm was found in the ECG of {path}. Check the channels, or take it out.")
    return ears[: len(qrs)], qrs, r_s


def _channel(source: Source, column: int) -> Floats:
    values = np.concatenate([np.empty(0), *(block[:, column] for block in source.blocks())])
    if not np.isfinite(values).all():
        raise PhonokitError(f"The ECG in {source.label} has samples that are not numbers. Cut that stretch out.")
    return np.asarray(soxr.resample(values - values[:1], source.rate_hz, EAR_RATE_HZ))
