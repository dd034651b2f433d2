"""One wearer's sound and ECG, for the tests that save it in many ways."""

import numpy as np

import phonokit
from phonokit.recordings.opening import open_source

RATE = 1000
WEARER = phonokit.simulate_wearer(12, 80, rate=RATE)
PCG = WEARER.sound[:, 0]
R_TO_S1_S = 0.07


def ecg_of(s1_s, seconds, rate=RATE):
    time_s = np.arange(round(seconds * rate)) / rate
    since = time_s - (s1_s - R_TO_S1_S)[np.abs(time_s[:, None] - s1_s).argmin(axis=1)]
    waves = 9000 * np.exp(-((since / 0.012) ** 2)) + 1500 * np.exp(-(((since - 0.25) / 0.05) ** 2))
    return np.rint(waves + 300 * np.sin(time_s) + np.random.default_rng(0).normal(0, 20, len(time_s))).astype(np.int16)


ECG = ecg_of(np.array(WEARER.s1_s), 12)


def read(path, rate=None):
    """The source, and all of its samples."""
    source = open_source(path, rate)
    return source, np.concatenate([np.empty((0, source.channels)), *source.blocks()])


def near_truth(result):
    return abs(result.summary.bpm - WEARER.bpm()) < 0.5


def with_a_silence(channels):
    """50 s at 1 kHz and 72 bpm, in which the heart is gone for 18 s. It fills int16, so `analyze` adds no gain."""
    sound = phonokit.simulate_wearer(50, 72, channels=channels).sound.astype(float)
    sound[17_000:35_000] = np.random.default_rng(0).normal(0, 0.2 * sound.std(), (18_000, channels))
    sound[:100] = 0
    return np.rint(sound * 30_000 / np.abs(sound[:12_000]).max(0)).clip(-30_000, 30_000).astype(np.int16)


def figures_of_analysis(analysis):
    def ms(seconds):
        return None if seconds is None else round(1000 * seconds)

    windows = [(ms(one.start_s), ms(one.end_s), one.bpm, one.confidence, one.reason) for one in analysis.heart_rate]
    return windows, [
        (ms(one.s1_s), ms(one.s2_s), one.interval_ms, one.confidence, one.timing_error_ms) for one in analysis.beats
    ]


def figures_of_events(found):
    """The device library's, in the same form."""
    found = list(found)
    windows = [(one.start_ms, one.end_ms, one.bpm, one.confidence, one.reason) for one in found if one.kind == "rate"]
    return windows, [
        (one.s1_ms, one.s2_ms, one.interval_ms, one.confidence, one.timing_error_ms)
        for one in found
        if one.kind == "beat"
    ]
