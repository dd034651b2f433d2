"""Heart rate and beats from a recording."""

import os
import re
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from phonokit.analysis.interpretation import gaps_of, interpret, read_ecg, summary_of
from phonokit.analysis.pipelines import ANALYSES, ModelPath, SettingValues, find_pipeline, run_reference
from phonokit.analysis.results import Findings, Gap, Window, rhythm_of
from phonokit.analysis.rhythms import WINDOW_S, window_starts_s
from phonokit.recordings.finding import is_pulled_run
from phonokit.recordings.opening import open_source, single_recording
from phonokit.recordings.pulled_logs import LoggedRun, open_run
from phonokit.recordings.roles import Roles, roles_of
from phonokit.recordings.sources import SoundLike
from phonokit.text import printable
from phonokit_core import __version__, events, log
from phonokit_reference.profiles import PROFILES, find_profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Analysis(Findings):
    """What `analyze` found in one recording."""

    def plot(self, sound: ArrayLike | None = None) -> "Figure":
        """The report's pictures, as a pyplot figure. A file is read again; for an array's waveform, pass it again."""
        from matplotlib import pyplot

        from phonokit.analysis.figure import draw

        return draw(pyplot.figure(), self, sound)


def analyze(
    sound: SoundLike,
    *,
    rate: float | None = None,
    profile: str | None = None,
    method: str = "track",
    channels: Roles = None,
    model: ModelPath = None,
    settings: SettingValues = None,
    floating: bool = False,
) -> Analysis:
    """Analyse a file, a pulled run, or an array of (samples,) or (samples, channels), as a device would.

    `rate` is in Hz: an array needs it, and it replaces a file's own. `profile` is `chest`, or a pulled run's own.
    `channels` gives each channel's role: `heart`, `noise`, `ecg` or `-`. `model` is a `.tflite` file to use in place
    of the shipped one. `settings` change the method's constants by name. `floating` runs its floating-point version.
    Bad input raises `PhonokitError`.
    """
    sound = single_recording(sound) if isinstance(sound, str | os.PathLike) else sound
    if isinstance(sound, str) and is_pulled_run(Path(sound)):
        run = open_run(sound)
        if not run.has_sound and method in ("track", run.about.get("method")):
            return _from_log(sound, run)
        profile = profile or next((name for name in PROFILES if name == run.about.get("profile")), None)
    profile = profile or "chest"
    pipeline = find_pipeline(method, find_profile(profile), model, settings, ANALYSES)
    source = open_source(sound, rate)
    roles, warnings = roles_of(source, channels), source.warnings
    if method != "ecg" and "heart" not in roles and "ecg" in roles:
        pipeline = find_pipeline("ecg", pipeline.profile, among=ANALYSES)
        warnings += (f"{source.label} has an ECG, and no heart sound. Its rates are those of the R peaks.",)
    recording = pipeline.open(source, roles, None)
    plan = None if floating else pipeline.plan_for(recording)
    found = pipeline.run_floating(recording) if plan is None else list(run_reference(plan, recording))
    windows, beats, summary, missing_share = interpret(found, pipeline.has_beats)
    result = Analysis(
        file=source.name,
        duration_s=round(recording.duration_s, 6),
        profile=profile,
        method=pipeline.name,
        settings=asdict(pipeline.settings),
        arithmetic="floating" if floating else "fixed",
        rate_hz=recording.rate_hz,
        gains=tuple(recording.gains.tolist()),
        heart_rate=windows,
        beats=beats,
        summary=summary,
        missing_share=missing_share,
        ecg=read_ecg(found, beats) if "ecg" in recording.roles else None,
        gaps=gaps_of(recording),
        warnings=warnings + pipeline.warnings(),
        channels=tuple(roles),
        input_rate_hz=source.rate_hz,
        version=__version__,
        plan_sha256=None if plan is None else sha256(plan).hexdigest(),
        model_sha256=pipeline.model_sha256(floating),
    )
    return _with_ecg_rates(result) if pipeline.name == "ecg" else result


def _with_ecg_rates(result: Analysis) -> Analysis:
    rhythm, starts_s = rhythm_of(result), window_starts_s(result.duration_s)
    rates = [None if isnan(bpm) else round(bpm, 2) for bpm in rhythm.bpm_over(starts_s).tolist()]
    windows = tuple(
        Window(start_s, start_s + WINDOW_S, bpm, None, None if bpm else "no heart", ())
        for start_s, bpm in zip(starts_s.tolist(), rates, strict=True)
    )
    summary = summary_of(np.rint(1000 * rhythm.intervals_s), np.zeros(len(rhythm.times_s)))
    missing = sum(window.bpm is None for window in windows) / len(windows) if windows else float(not summary.bpm)
    return replace(result, heart_rate=windows, summary=summary, missing_share=round(missing, 4))


def _from_log(name: str, run: LoggedRun) -> Analysis:
    """What the device itself found. Its log does not say with which plan or model."""
    found = run.events
    windows, beats, summary, missing_share = interpret(found, run.has_beats)
    lost = [(sample, sample + count) for sample, count, what in run.marks if what == log.LOST]
    return Analysis(
        file=name,
        duration_s=round(run.samples / run.rate_hz, 6),
        profile=printable(run.about.get("profile", "")),
        method=re.sub(r"[^\w-]", "?", str(run.about.get("method", ""))),
        settings={},
        arithmetic="fixed",
        rate_hz=run.rate_hz,
        gains=(),
        heart_rate=windows,
        beats=beats,
        summary=summary,
        missing_share=missing_share,
        ecg=read_ecg(found, beats) if any(isinstance(one, events.RPeak) for one in found) else None,
        gaps=tuple(Gap(start / run.rate_hz, end / run.rate_hz) for start, end in lost),
        warnings=(f"{name} holds no sound. These are the results that the device logged.", *run.damage_warnings(name)),
        channels=(),
        input_rate_hz=run.rate_hz,
        version=__version__,
        plan_sha256=None,
        model_sha256=None,
    )
