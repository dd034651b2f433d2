"""Heart rate and beats from a recording."""

from dataclasses import asdict

from phonokit.pipelines import ModelPath, SettingValues, find_pipeline, run_reference
from phonokit.recording import Roles
from phonokit.results import Analysis, gaps_of, interpret, read_ecg
from phonokit.sources import SoundLike
from phonokit_reference.profiles import find_profile


def analyze(
    sound: SoundLike,
    *,
    rate: float | None = None,
    profile: str = "chest",
    method: str = "track",
    channels: Roles = None,
    model: ModelPath = None,
    settings: SettingValues = None,
    floating: bool = False,
) -> Analysis:
    """Analyse a WAV or FLAC file, or an array of (samples,) or (samples, channels), as a device would.

    `rate` is in Hz: an array needs it, and it replaces a file's own. `channels` gives each channel's role: `heart`,
    `noise`, `ecg` or `-`. `model` is a `.tflite` file to use in place of the shipped one. `settings` change the
    method's constants by name. `floating` runs its floating-point version. Bad input raises `PhonokitError`.
    """
    pipeline = find_pipeline(method, find_profile(profile), model, settings)
    recording = pipeline.open(sound, channels, rate)
    if floating:
        events = pipeline.run_floating(recording)
    else:
        events = list(run_reference(pipeline.plan_for(recording), recording))
    windows, beats, summary, missing_share = interpret(events, pipeline.has_beats)
    return Analysis(
        recording.source.name,
        round(recording.duration_s, 6),
        profile,
        method,
        asdict(pipeline.settings),
        "floating" if floating else "fixed",
        recording.rate_hz,
        tuple(recording.gains.tolist()),
        windows,
        beats,
        summary,
        missing_share,
        read_ecg(events, beats) if "ecg" in recording.roles else None,
        gaps_of(recording),
        recording.source.warnings + pipeline.warnings(),
    )
