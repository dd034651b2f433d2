"""A mismatch, saved so that it can be replayed: the plan, and little more sound than it takes.

A case is a ZIP file. docs/internals/storage.md gives its contents.
"""

import io
import json
import os
import re
import wave
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from phonokit.analysis.pipelines import start_reference
from phonokit.files import make_folder, replacing
from phonokit.link.connection import Connection
from phonokit.recordings.recording import Samples
from phonokit.verification.comparison import Comparison, Mismatch
from phonokit.verification.replaying import Playable, compare
from phonokit_core import __version__, plan as plans
from phonokit_core.errors import PhonokitError

FORMAT = 1
SUFFIX = ".pkcase"
_TRIED_S = (4, 16, 64, 256)  # Of the sound before a mismatch. A method forgets, so the last few seconds often show it.
_MOST_BYTES = 1 << 30
_DAMAGE = (EOFError, LookupError, OSError, RuntimeError, TypeError, ValueError)  # Reading it may raise any of these.


@dataclass(frozen=True)
class Case:
    """`lost` has the start and the end of each stretch that was lost, in samples."""

    plan: bytes
    rate_hz: int
    sound: Samples
    lost: tuple[tuple[int, int], ...]
    mismatch: Mismatch

    def pieces(self) -> Iterator[Samples | int]:
        at = 0
        for start, end in (*self.lost, (len(self.sound), len(self.sound))):
            for first in range(at, start, self.rate_hz):
                yield self.sound[first : min(start, first + self.rate_hz)]
            if end > start:
                yield end - start
            at = end


def is_case(sound: object) -> bool:
    return isinstance(sound, str | os.PathLike) and os.fspath(sound).lower().endswith(SUFFIX)


def smallest(connection: Connection, plan: bytes, recording: Playable, found: Comparison) -> Case:
    """The shortest tail of the replayed sound that still shows the mismatch on this device; or else all of it."""
    for seconds in _TRIED_S:
        if (start := (found.played // recording.rate_hz - seconds) * recording.rate_hz) > 0:
            case = _cut(plan, recording, start, found)
            if mismatch := compare(connection, plan, case).mismatch:
                return replace(case, mismatch=mismatch)
    return _cut(plan, recording, 0, found)


def _cut(plan: bytes, recording: Playable, start: int, found: Comparison) -> Case:
    assert found.mismatch is not None
    sound, lost, at = np.zeros((found.played - start, plans.decode([plan])["channels"]), np.int16), [], -start
    for piece in recording.pieces():
        count = piece if isinstance(piece, int) else len(piece)
        if (first := max(at, 0)) < (end := min(at + count, len(sound))):
            if isinstance(piece, int):
                lost.append((first, end))
            else:
                sound[first:end] = piece[first - at : end - at]
        if (at := at + count) >= len(sound):
            break
    return Case(plan, recording.rate_hz, sound, tuple(lost), found.mismatch)


def save(case: Case, folder: Path, name: str, device: dict[str, object]) -> Path:
    """The file's name includes a hash of its content, so that no other case is overwritten."""
    samples, sound = case.sound.astype("<i2").tobytes(), io.BytesIO()
    with wave.open(sound, "wb") as writer:
        writer.setparams((case.sound.shape[1], 2, case.rate_hz, 0, "NONE", ""))
        writer.writeframes(samples)
    about = {"format": FORMAT, "version": __version__, "lost": case.lost, "mismatch": asdict(case.mismatch)}
    digest = sha256(case.plan + samples + json.dumps(about).encode()).hexdigest()[:8]
    make_folder(folder)
    path = folder / f"{re.sub(r'[^A-Za-z0-9_]+', '-', name).strip('-')[:60] or 'case'}-{digest}{SUFFIX}"
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("case.json", json.dumps(about | {"device": device}, indent=1))
        archive.writestr("plan.bin", case.plan)
        archive.writestr("sound.wav", sound.getvalue())
    return path


def load(path: Path) -> Case:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise PhonokitError(f"{path} claims over 1 GB, and no case has that much. Save it again.")
            about = json.loads(archive.read("case.json"))
            if about["format"] != FORMAT:
                raise PhonokitError(f"{path} is not of format {FORMAT}, which this phonokit reads. Update phonokit.")
            plan = archive.read("plan.bin")
            with wave.open(io.BytesIO(archive.read("sound.wav"))) as reader:
                sound = np.frombuffer(reader.readframes(reader.getnframes()), "<i2").reshape(-1, reader.getnchannels())
        lost = tuple((int(start), int(end)) for start, end in about["lost"])
        edges = [0, *(edge for stretch in lost for edge in stretch), len(sound)]
        if edges != sorted(edges) or start_reference(plan).frame_bytes != 2 * sound.shape[1]:
            raise ValueError
        return Case(plan, plans.decode([plan])["rate_hz"], sound, lost, Mismatch(**about["mismatch"]))
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise PhonokitError(f"{path}: {error.strerror}. Give the path of a readable case.") from error
    except (*_DAMAGE, wave.Error, zipfile.BadZipFile, zlib.error) as error:
        raise PhonokitError(f"{path} is damaged, or is no case that verify saved. Copy it again.") from error
