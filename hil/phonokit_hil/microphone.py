"""What a simulated device hears: samples for its microphones, or a WAV file for its `replay` sensor and a preset."""

import io
import json
import wave
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import soxr

from phonokit import simulate_wearer
from phonokit.firmware.config_keys import Values
from phonokit.recordings.recording import Recording

_LOOP_S = 120
AGED_SAMPLE = (1 << 32) - 20_000  # Counters that are about to pass these show what days of running would.
AGED_TICK_MS = (1 << 30) - 3000


def _sound(recording: Recording | None, profile: str) -> tuple[Iterator[np.ndarray], int, list[str]]:
    """Its blocks, rate and roles. Without a recording, a simulated wearer rests, in a seamless loop."""
    if recording is not None:
        return recording.blocks(), recording.rate_hz, list(recording.roles)
    wearer = simulate_wearer(_LOOP_S + 3, lambda t: 70 + 6 * np.sin(2 * np.pi * t / _LOOP_S), profile=profile)
    start, end = (round((time_s - 0.2) * wearer.rate) for time_s in (wearer.s1_s[1], wearer.s1_s[-1]))
    return iter([wearer.sound[start:end]]), wearer.rate, ["heart"]


def sound_samples(recording: Recording | None, profile: str, slowest_hz: int) -> tuple[np.ndarray, int, list[str]]:
    """Interleaved int16 samples, at that rate or a higher one; their rate; and their roles."""
    blocks, rate_hz, roles = _sound(recording, profile)
    samples = np.concatenate([block.reshape(-1, len(roles)) for block in blocks]).astype(np.int16)
    if rate_hz < slowest_hz:
        samples, rate_hz = soxr.resample(samples, rate_hz, slowest_hz), slowest_hz
    return samples, rate_hz, roles


def write_sound(file: BinaryIO, recording: Recording | None, profile: str, source: str) -> Values:
    """Gives the sensor's part of a configuration."""
    blocks, rate_hz, roles = _sound(recording, profile)
    with wave.open(file, "wb") as sound:
        sound.setparams((len(roles), 2, rate_hz, 0, "NONE", ""))
        for block in blocks:
            sound.writeframes(block.astype("<i2").tobytes())
    at_end = "loop" if recording is None else "again"
    return {"sensor": "replay", "source": source, "rate": rate_hz, "channels": ",".join(roles), "at_end": at_end}


def sound_bytes(recording: Recording | None, profile: str, source: str) -> tuple[bytes, Values]:
    config = write_sound(file := io.BytesIO(), recording, profile, source)
    return file.getvalue(), config


def as_i2s(sound: bytes) -> bytes:
    """A WAV file's samples as a 24-bit microphone gives them: in 32 bits, and 24 dB below full scale."""
    with wave.open(io.BytesIO(sound)) as file:
        return (np.frombuffer(file.readframes(file.getnframes()), "<i2").astype("<i4") << 12).tobytes()


def preset(config: Values, aged: bool) -> bytes:
    return json.dumps({"config": config, "first_sample": AGED_SAMPLE if aged else 0}).encode()
