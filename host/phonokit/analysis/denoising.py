"""Clean stethoscopes' sound with their noise microphones."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from phonokit.analysis.interpretation import gaps_of
from phonokit.analysis.pipelines import SettingValues, find_denoiser, run_reference
from phonokit.analysis.results import Gap
from phonokit.files import replacing
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike
from phonokit_core.errors import PhonokitError
from phonokit_core.events import Sound
from phonokit_core.vest import RATE_HZ
from phonokit_reference.filters import Floats

OptionalPath = str | os.PathLike[str] | None

# Cleaned sound may be finer than 16 bits, and in floating point it may pass full scale.
_FORMATS = {".wav": ("WAV", "FLOAT"), ".flac": ("FLAC", "PCM_24")}


@dataclass(frozen=True)
class Denoised:
    """`sound` is (samples, stethoscopes) at `rate_hz`, at the input's scale; or None, if it was written to `out`."""

    file: str | None
    out: str | None
    duration_s: float
    method: str
    settings: dict[str, Any]
    arithmetic: str
    rate_hz: int
    channels: int
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]
    sound: Floats | None = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `denoise --json` prints."""
        return {key: value for key, value in asdict(self).items() if key != "sound"}


def denoise(
    sound: SoundLike,
    out: OptionalPath = None,
    *,
    rate: float | None = None,
    method: str = "subband",
    channels: Roles = None,
    settings: SettingValues = None,
    floating: bool = False,
    report: OptionalPath = None,
) -> Denoised:
    """Take from each `heart` channel what its `noise` channel predicts, with `subband`, `wiener` or `nlms`.

    The result is at 2 kHz, aligned with the input. It goes to the WAV or FLAC file `out`, or without one, into the
    result. `report` is an HTML page to write, with the sound before and after. The other arguments are `analyze`'s.
    """
    pipeline = find_denoiser(method, settings)
    recording = pipeline.open(sound, channels, rate)
    _check_targets(recording.source.name, out, report)
    hearts = recording.roles.count("heart")
    if floating:
        steps: Iterable[np.ndarray] = [pipeline.cleaned_floating(recording)]
    else:
        events = run_reference(pipeline.plan_for(recording), recording)
        steps = (np.frombuffer(e.samples, "<i2").reshape(-1, hearts) for e in events if isinstance(e, Sound))
    blocks: Iterator[Floats] = (block / (32768 * recording.gains[:hearts]) for block in steps)
    if report is not None:
        from phonokit.reports.denoising_page import reporting

        blocks = reporting(blocks, recording, method, Path(report))
    cleaned = None if out is not None else np.concatenate([np.empty((0, hearts)), *blocks])
    if out is not None:
        _write(blocks, Path(out), hearts)
    unpaired = hearts - recording.roles.count("noise")
    return Denoised(
        recording.source.name,
        None if out is None else os.fspath(out),
        round(recording.duration_s, 6),
        method,
        asdict(pipeline.settings),
        "floating" if floating else "fixed",
        RATE_HZ,
        hearts,
        gaps_of(recording),
        recording.source.warnings
        + (f"The last {unpaired} heart channel(s) have no noise channel, and stay as they are.",) * bool(unpaired),
        cleaned,
    )


def _check_targets(source: str | None, out: OptionalPath, report: OptionalPath) -> None:
    if out is not None and Path(out).suffix.lower() not in _FORMATS:
        raise PhonokitError(f"{out} names no format that can be written. End its name in .wav or .flac.")
    paths = [Path(path).resolve() for path in (source, out, report) if path is not None]
    if len(set(paths)) < len(paths):
        raise PhonokitError("The input, the output and the report must be different files. Choose another name.")
    for path in (Path(path) for path in (out, report) if path is not None):
        if not path.parent.is_dir():
            raise PhonokitError(f"{path} cannot be written: its folder does not exist. Make it, or choose another.")


def _write(blocks: Iterable[Floats], path: Path, channels: int) -> None:
    kind, subtype = _FORMATS[path.suffix.lower()]
    with (
        replacing(path) as file,
        soundfile.SoundFile(file, "w", RATE_HZ, channels, subtype, format=kind) as sound,
    ):
        for block in blocks:
            if kind == "FLAC" and np.abs(block).max(initial=0) > 1:
                raise PhonokitError(
                    f"The cleaned sound passes full scale, which {path} cannot hold. Write a .wav file."
                )
            sound.write(block)
