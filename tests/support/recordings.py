"""One wearer's sound and ECG, for the tests that save it in many ways."""

import numpy as np

import phonokit
from phonokit.readers import open_source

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
