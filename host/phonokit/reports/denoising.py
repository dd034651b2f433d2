"""`denoise`, which cleans a recording and can write a report of it in the same pass."""

import os
from dataclasses import asdict
from pathlib import Path

import numpy as np

from phonokit.analysis.denoising import Denoised, check_sound_path, cleaned_blocks, write_sound
from phonokit.analysis.interpretation import gaps_of
from phonokit.analysis.pipelines import SettingValues, find_denoiser
from phonokit.files import check_parent
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike
from phonokit_core.errors import PhonokitError
from phonokit_core.vest import RATE_HZ

OptionalPath = str | os.PathLike[str] | None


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
    _check_outputs(recording.source.name, out, report)
    hearts, blocks = recording.roles.count("heart"), cleaned_blocks(pipeline, recording, floating)
    if report is not None:
        from phonokit.reports.denoising_page import reporting

        blocks = reporting(blocks, recording, method, Path(report))
    cleaned = None
    if out is None:
        cleaned = np.concatenate([np.empty((0, hearts)), *blocks])
    else:
        write_sound(blocks, Path(out), hearts)
    warnings = recording.source.warnings
    if unpaired := hearts - recording.roles.count("noise"):
        warnings += (f"The last {unpaired} heart channel(s) have no noise channel, and stay as they are.",)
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
        warnings,
        cleaned,
    )


def _check_outputs(source: str | None, out: OptionalPath, report: OptionalPath) -> None:
    if out is not None:
        check_sound_path(Path(out))
    paths = [Path(path).resolve() for path in (source, out, report) if path is not None]
    if len(set(paths)) < len(paths):
        raise PhonokitError("The input, the output and the report must be different files. Choose another name.")
    for path in (out, report):
        if path is not None:
            check_parent(Path(path))
