"""What a picture needs of a recording's sound, from one pass, however long it is."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from phonokit.analysis.results import Findings
from phonokit.recordings.recording import open_recording
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import PROFILES

EXCERPT_S = 6
HIGHEST_HZ = 500
_COLUMNS = 1200
_FRAME_S = 0.064


@dataclass(frozen=True)
class Overview:
    """`power` is (frequencies up to `HIGHEST_HZ`, times over the whole recording)."""

    start_s: float
    rate_hz: int
    excerpt: Floats
    power: Floats


def overview_of(result: Findings, sound: ArrayLike | None) -> Overview | None:
    """It shows the channel with the best contact. There is none if the sound is not at hand, or is too short."""
    if not result.channels or (sound is None and result.file is None) or result.duration_s < 1:
        return None
    try:
        wanted = ("ecg",) if result.method == "ecg" else ("heart",)
        source = str(result.file) if sound is None else sound
        recording = open_recording(source, PROFILES[result.profile], result.channels, result.input_rate_hz, wanted)
    except PhonokitError:
        if sound is None:
            return None
        raise
    states = [window.contact for window in result.heart_rate if len(window.contact) == len(recording.columns)]
    channel = int((np.array(states) == "good").sum(axis=0).argmax()) if states else 0
    rate, start_s = recording.rate_hz, _excerpt_start_s(result)
    size, first = round(_FRAME_S * rate), round(start_s * rate)
    hop = max(size // 4, min(size, int(recording.duration_s * rate / _COLUMNS)))
    frames = max(1, (int(recording.duration_s * rate) - size) // hop + 1)
    per_column = ceil(frames / _COLUMNS)
    power = np.zeros((ceil(frames / per_column), int(HIGHEST_HZ * size / rate) + 1))
    pending, done, at, excerpt = np.empty(0), 0, 0, []
    for block in recording.blocks():
        excerpt.append(block[max(0, first - at) : max(0, first + EXCERPT_S * rate - at), channel].copy())
        pending, at = np.append(pending, block[:, channel]), at + len(block)
        if len(pending) >= size:
            rows = np.lib.stride_tricks.sliding_window_view(pending, size)[::hop][: frames - done]
            spectra = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * np.hanning(size))[:, : power.shape[1]]
            np.add.at(power, (done + np.arange(len(rows))) // per_column, np.abs(spectra) ** 2)
            pending, done = pending[len(rows) * hop :], done + len(rows)
    return Overview(start_s, rate, np.concatenate(excerpt).astype(float), power.T)


def _excerpt_start_s(result: Findings) -> float:
    """A usual stretch, not the best: the middle one of the windows that have a rate."""
    starts_s = [window.start_s for window in result.heart_rate if window.bpm] or [result.duration_s / 2]
    return max(0.0, min(starts_s[len(starts_s) // 2], result.duration_s - EXCERPT_S))
