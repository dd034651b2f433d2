"""Heart rate and beats from a recording."""

from phonokit.pipelines import ModelPath, find_pipeline, run_reference
from phonokit.recording import Roles, open_recording
from phonokit.results import Analysis, Gap, interpret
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
    floating: bool = False,
) -> Analysis:
    """Analyse a WAV or FLAC file, or an array of (samples,) or (samples, channels), as a device would.

    `rate` is in Hz: an array needs it, and it replaces a file's own. `channels` gives each channel's role: `heart`,
    `noise`, `ecg` or `-`. `model` is a `.tflite` file to use in place of the shipped one. `floating` runs the
    method's floating-point version. Bad input raises `PhonokitError`.
    """
    pipeline = find_pipeline(method, find_profile(profile), model)
    recording = open_recording(sound, pipeline.profile, channels, rate)
    if floating:
        events = pipeline.run_floating(recording)
    else:
        events = list(run_reference(pipeline.plan(recording.rate_hz, len(recording.columns)), recording))
    return Analysis(
        recording.source.name,
        round(recording.duration_s, 6),
        profile,
        method,
        "floating" if floating else "fixed",
        recording.rate_hz,
        tuple(recording.gains.tolist()),
        *interpret(events),
        tuple(Gap(round(start, 6), round(end, 6)) for start, end in recording.gaps),
        recording.source.warnings,
    )
