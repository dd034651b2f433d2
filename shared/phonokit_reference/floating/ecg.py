"""The ECG detector in floating point."""

import numpy as np
from scipy import signal

from phonokit_core.events import RPeak
from phonokit_core.papers import EAR_RATE_HZ
from phonokit_core.streaming import SHORTEST_MS
from phonokit_core.track import LONGEST_INTERVAL_MS
from phonokit_core.vest import ECG_BLOCK, ECG_BLOCKS, ECG_RATE_HZ, QRS_REACH, REFRACTORY
from phonokit_core.vest.ecg import LEAST_CONTRAST, LEAST_ENERGY, LEAST_SHARE_PERCENT, TROUGH_SAMPLES
from phonokit_reference.floating.sound import Sound
from phonokit_reference.vest.plans import QRS_DELAY_MS, qrs_filter


def r_peaks(ecg: Sound) -> list[RPeak]:
    if 1000 * ecg.duration_s < SHORTEST_MS:
        return []
    held = Sound(np.pad(ecg.samples, ((0, ecg.rate_hz), (0, 0)), "edge"), ecg.rate_hz, ecg.lost_s)
    samples, delay_s = held.at_rate(EAR_RATE_HZ)
    qrs = signal.lfilter(qrs_filter(), 1, samples - samples[0])[:: EAR_RATE_HZ // ECG_RATE_HZ]
    energy = signal.lfilter(np.ones(2 * QRS_REACH + 1), 32, qrs**2)
    real = energy[: len(energy) - ECG_RATE_HZ]
    maxima = np.maximum.reduceat(real, np.arange(0, len(real), ECG_BLOCK))
    troughs = np.minimum.reduceat(real, np.arange(0, len(real), TROUGH_SAMPLES))
    found, previous_s = [], -np.inf
    for peak in signal.find_peaks(energy, distance=REFRACTORY)[0]:
        # As a stream would judge it: from the ten seconds up to the end of the next block.
        blocks = max(3, peak // ECG_BLOCK + 2)
        usual, trough = (
            np.quantile(values[: blocks * each][-ECG_BLOCKS * each :], 0.5, method="lower")
            for values, each in ((maxima, 1), (troughs, ECG_BLOCK // TROUGH_SAMPLES))
        )
        first = max(1, peak - 2 * QRS_REACH + 1)
        apex = first + np.abs(qrs[first : max(peak, first + 1)]).argmax()
        before, top, after = np.abs(qrs[apex - 1 : apex + 2])
        place = apex + ((after - before) / (2 * (2 * top - before - after)) if top > max(before, after) else 0)
        time_s = place / ECG_RATE_HZ - delay_s - QRS_DELAY_MS / 1000
        if usual < max(LEAST_ENERGY, LEAST_CONTRAST * trough):
            previous_s = -np.inf
        elif 0 <= time_s < ecg.duration_s and energy[peak] >= LEAST_SHARE_PERCENT / 100 * usual:
            interval_ms = 1000 * (time_s - previous_s)
            follows = interval_ms <= LONGEST_INTERVAL_MS and ecg.unbroken(np.array([previous_s, time_s]))[0]
            found.append(RPeak(round(1000 * time_s), round(interval_ms) if follows else None))
            previous_s = time_s
    return found
