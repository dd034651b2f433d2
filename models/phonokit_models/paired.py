"""Sound with a simultaneous ECG: what the U-Net learns from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr
from scipy import ndimage, signal

from phonokit_core.track import RATE_HZ
from phonokit_models.datasets import Record, read_wfdb_ecg
from phonokit_reference.filters import Floats
from phonokit_reference.papers.mel import QRS_HEIGHT

ECG_BAND_HZ = (10, 50)
_PHYSIONET_RATE_HZ = 2000
_LEAST_AGREEMENT = 0.85
_MOST_NOISE = 0.08  # The median magnitude, against the QRS.


@dataclass(frozen=True)
class Pair:
    """At 1 kHz: `sound` is (samples, ears), and `qrs` the ECG after `isolate_qrs`. `r_s` are its R peaks."""

    name: str
    source: str
    person: str
    sound: Floats
    qrs: Floats
    r_s: Floats


def isolate_qrs(ecg: Floats) -> tuple[Floats, Floats]:
    """A 1 kHz ECG at 10-50 Hz, with its median QRS scaled to one height whatever the amplifier; and its R peaks."""
    qrs = signal.sosfiltfilt(signal.butter(4, ECG_BAND_HZ, "bandpass", fs=RATE_HZ, output="sos"), ecg)
    energy = ndimage.gaussian_filter1d(qrs**2, 0.02 * RATE_HZ)
    # Nearly every 2 s holds a beat, so the running median of such maxima follows the QRS and not the artefacts.
    tallest = ndimage.maximum_filter1d(energy, 2 * RATE_HZ)[:: RATE_HZ // 2]
    usual = np.repeat(ndimage.median_filter(tallest, 17, mode="reflect"), RATE_HZ // 2)[: len(ecg)]
    peaks = signal.find_peaks(energy, height=0.3 * usual + 1e-9 * np.max(ecg**2), distance=RATE_HZ // 4)[0]
    if len(peaks):
        qrs *= QRS_HEIGHT / np.median(ndimage.maximum_filter1d(np.abs(qrs), RATE_HZ // 10)[peaks])
    return qrs, peaks / RATE_HZ


def open_pairs(records: Iterable[Record]) -> list[Pair]:
    """The records that have an ECG whose R peaks agree with their labels. The others' ECG is too noisy to teach."""
    pairs = []
    for record in records:
        if (ecg := _read_ecg(record)) is not None and len(ecg) > 4 * RATE_HZ:
            count = min(len(ecg), len(record.sound))
            qrs, r_s = isolate_qrs(ecg[:count])
            matched = np.sum(np.abs(record.labels.s1_s[:, None] - r_s).min(axis=1, initial=1) < 0.15)
            agrees = 2 * matched >= _LEAST_AGREEMENT * (len(r_s) + len(record.labels.s1_s))
            if agrees and np.median(np.abs(qrs)) < _MOST_NOISE * QRS_HEIGHT:
                pairs.append(Pair(record.name, record.source, record.person, record.sound[:count, None], qrs, r_s))
    return pairs


def _read_ecg(record: Record) -> Floats | None:
    """SensSmartTech has the ECG as its second channel, and PhysioNet in a file beside the sound."""
    if record.path is None:
        return None
    if record.source == "senssmarttech":
        channels, rate = soundfile.read(record.path, always_2d=True)
        return np.asarray(soxr.resample(channels[:, 1], rate, RATE_HZ)) if channels.shape[1] > 1 else None
    ecg = read_wfdb_ecg(record.path)
    return None if ecg is None else np.asarray(soxr.resample(ecg, _PHYSIONET_RATE_HZ, RATE_HZ))
