"""Clean stethoscopes' sound with their noise microphones."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from phonokit.analysis.pipelines import DenoiserPipeline, run_reference
from phonokit.analysis.results import Gap
from phonokit.files import replacing
from phonokit.recordings.recording import Recording
from phonokit.tables import Result
from phonokit_core.errors import PhonokitError
from phonokit_core.events import Sound
from phonokit_core.vest import RATE_HZ
from phonokit_reference.filters import Floats

# Cleaned sound may be finer than 16 bits, and in floating point it may pass full scale.
_FORMATS = {".wav": ("WAV", "FLOAT"), ".flac": ("FLAC", "PCM_24")}


@dataclass(frozen=True)
class Denoised(Result):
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


def cleaned_blocks(pipeline: DenoiserPipeline, recording: Recording, floating: bool) -> Iterator[Floats]:
    """Blocks of (samples, stethoscopes) at 2 kHz, at the input's scale."""
    hearts = recording.roles.count("heart")
    if floating:
        blocks: Iterable[np.ndarray] = [pipeline.cleaned_floating(recording)]
    else:
        events = run_reference(pipeline.plan_for(recording), recording)
        blocks = (np.frombuffer(e.samples, "<i2").reshape(-1, hearts) for e in events if isinstance(e, Sound))
    return (block / (32768 * recording.gains[:hearts]) for block in blocks)


def check_sound_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise PhonokitError(f"{path} names no format that can be written. End its name in .wav or .flac.")


def write_sound(blocks: Iterable[Floats], path: Path, channels: int) -> None:
    kind, subtype = _FORMATS[path.suffix.lower()]
    with replacing(path) as file, soundfile.SoundFile(file, "w", RATE_HZ, channels, subtype, format=kind) as sound:
        for block in blocks:
            if kind == "FLAC" and np.abs(block).max(initial=0) > 1:
                raise PhonokitError(
                    f"The cleaned sound passes full scale, which {path} cannot hold. Write a .wav file."
                )
            sound.write(block)
