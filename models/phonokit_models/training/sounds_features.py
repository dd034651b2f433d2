"""The features of Mastrangelo and Ntalampiras, "Automatic Acoustic Diagnosis of Heartbeats", section 3, on librosa."""

import warnings
from dataclasses import dataclass

import librosa
import numpy as np
from matplotlib import colormaps
from scipy import ndimage

from phonokit_core.classifiers import RATE_HZ
from phonokit_reference.filters import Floats

FRAME_SAMPLES, HOP_SAMPLES = 100, 50  # 25 ms, overlapping by half
IMAGE_SHAPE = (44, 177)
_FFT_POINTS = 256
_MEL_BANDS, _MFCCS = 44, 20
_CQT_LOWEST_HZ, _CQT_BINS = 27.5, 72
_RANGE_DB = 80


@dataclass(frozen=True)
class Features:
    """`frames` is (frame, feature): energy, zero crossings, roll-off, centroid, chroma and MFCC. Images are RGB."""

    frames: Floats
    log_mel: Floats
    constant_q: Floats


def extract(sound: Floats) -> Features:
    """Of 4 kHz sound."""
    with warnings.catch_warnings(action="ignore"):  # The lowest octaves' windows are longer than a clip.
        spectrum = np.abs(librosa.stft(sound, n_fft=_FFT_POINTS, hop_length=HOP_SAMPLES, win_length=FRAME_SAMPLES))
        constant_q = librosa.cqt(sound, sr=RATE_HZ, hop_length=HOP_SAMPLES, fmin=_CQT_LOWEST_HZ, n_bins=_CQT_BINS)
    log_mel = librosa.power_to_db(librosa.feature.melspectrogram(S=spectrum**2, sr=RATE_HZ, n_mels=_MEL_BANDS))
    rows = [
        librosa.feature.rms(y=sound, frame_length=FRAME_SAMPLES, hop_length=HOP_SAMPLES),
        librosa.feature.zero_crossing_rate(sound, frame_length=FRAME_SAMPLES, hop_length=HOP_SAMPLES),
        librosa.feature.spectral_rolloff(S=spectrum, sr=RATE_HZ),
        librosa.feature.spectral_centroid(S=spectrum, sr=RATE_HZ),
        librosa.feature.chroma_stft(S=spectrum**2, sr=RATE_HZ, tuning=0),
        librosa.feature.mfcc(S=log_mel, n_mfcc=_MFCCS),
    ]
    return Features(np.vstack(rows).T, _image(log_mel), _image(librosa.amplitude_to_db(np.abs(constant_q))))


def _image(levels_db: Floats) -> Floats:
    resized = ndimage.zoom(levels_db, np.divide(IMAGE_SHAPE, levels_db.shape), order=1)
    return np.asarray(colormaps["magma"](1 + (resized - resized.max()) / _RANGE_DB)[..., :3])
