"""The denoisers in floating point. Each takes one stethoscope and its noise microphone at 2 kHz, in int16 steps."""

from collections.abc import Callable

import numpy as np
from scipy import fft, linalg, ndimage, signal

from phonokit_core.vest import FIRST_BIN, FRAME_HOP, FRAME_SAMPLES, NEIGHBOURS, RATE_HZ, USUAL_FRAMES
from phonokit_core.vest.wiener import MOST_ROUNDS
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import without_delay
from phonokit_reference.floating.sound import Sound
from phonokit_reference.vest.settings import NlmsSettings, SubbandSettings, WienerSettings

_QUIETEST_NORM = 1024  # Added to the noise's sum of squares, so that silence divides nothing by zero.


def at_2_khz(sound: Sound) -> Floats:
    """A row for each channel, aligned with the sound."""
    count = len(sound.samples) * RATE_HZ // sound.rate_hz
    if sound.rate_hz == RATE_HZ or not count:
        return sound.samples.T[:, :count]
    return np.array([without_delay(column, sound.rate_hz, RATE_HZ) for column in sound.samples.T])


def denoise(rows: Floats, hearts: int, noises: int, cancel: Callable[[Floats, Floats, int], Floats]) -> Floats:
    """(samples, hearts). `cancel` also gets the stethoscope's number. One with no noise microphone stays as it is."""
    paired = noises if rows.shape[1] else 0
    return np.column_stack([cancel(rows[i], rows[hearts + i], i) if i < paired else rows[i] for i in range(hearts)])


def nlms(heart: Floats, noise: Floats, settings: NlmsSettings) -> Floats:
    weights, errors = np.zeros(settings.taps), np.empty(len(heart))
    history = np.pad(noise, (settings.taps - 1, 0))
    for at, recent in enumerate(np.lib.stride_tricks.sliding_window_view(history, settings.taps)):
        errors[at] = heart[at] - weights @ recent  # (1)
        weights *= 1 - settings.leakage
        weights += settings.step * errors[at] / (recent @ recent + _QUIETEST_NORM) * recent  # (2)
    return errors


def wiener(heart: Floats, noise: Floats, settings: WienerSettings, full_scale: float) -> Floats:
    cleaned, length, taps = heart.copy(), round(settings.block_s * RATE_HZ), settings.taps
    totals, blocks = np.zeros(1 + 2 * taps), 0.0
    for start in range(0, len(heart), length):
        end = min(start + length, len(heart))
        fitted = slice(max(0, end - length), end)
        x, v = ((sound[fitted] - sound[fitted].mean()) / full_scale for sound in (heart, noise))
        products = [signal.correlate(np.pad(later, (0, taps - 1)), v, "valid") for later in (v, x)]
        totals = settings.memory * totals + np.concatenate([[x @ x], *products]) / len(x)
        blocks = settings.memory * blocks + 1
        power, (column, cross) = totals[0] / blocks, np.split(totals[1:] / blocks, 2)
        if column[0] < 1e-20:
            continue
        matrix, beta = linalg.toeplitz(column), power
        largest = linalg.eigvalsh(matrix)[-1]
        for _ in range(MOST_ROUNDS):
            weights = linalg.solve(matrix + max(beta * largest, 2e-7 * column[0]) * np.eye(taps), cross)  # (3)
            beta, before = power - 2 * weights @ cross + weights @ matrix @ weights, beta  # (4)
            if abs(beta - before) < settings.tolerance:
                break
        first = max(0, start - taps)
        cleaned[start:end] -= signal.lfilter(weights, 1, noise[first:end] - noise[fitted].mean())[start - first :]
    return cleaned


def subband(heart: Floats, noise: Floats, settings: SubbandSettings) -> Floats:
    window, lead = signal.windows.hann(FRAME_SAMPLES, sym=False), FRAME_SAMPLES - FRAME_HOP
    padded = np.pad([heart, noise], ((0, 0), (lead, FRAME_SAMPLES)), "edge")
    keep, bins = 1 - FRAME_HOP / RATE_HZ / settings.memory_s, slice(FIRST_BIN, FRAME_SAMPLES // 2)
    estimate, spectrum = np.zeros(padded.shape[1]), np.zeros(FRAME_SAMPLES // 2 + 1, complex)
    gain = cross = np.zeros_like(spectrum[bins])
    usual, powers, count, squares = np.zeros(len(gain)), np.zeros((2, len(gain))), 0.0, 0.0

    def pooled(values: Floats) -> Floats:
        return ndimage.convolve1d(values, np.ones(2 * NEIGHBOURS + 1), mode="constant") / (2 * NEIGHBOURS + 1)

    for frames, start in enumerate(range(0, padded.shape[1] - FRAME_SAMPLES + 1, FRAME_HOP), 1):
        both = fft.rfft(padded[:, start : start + FRAME_SAMPLES] * window)[:, bins]
        residue = pooled(np.abs(both[0] - gain * both[1]) ** 2)
        usual += (residue - usual) / min(frames, USUAL_FRAMES)
        largest = np.abs([both.real, both.imag]).max(axis=(0, 1))
        weighted = both / np.maximum(np.sqrt(residue + usual / 4), largest / 256 + 1)
        cross, powers = keep * cross + weighted[0] * weighted[1].conj(), keep * powers + np.abs(weighted) ** 2
        count, squares = keep * count + 1, keep**2 * squares + 1
        times_chance = pooled(np.abs(cross) ** 2 / np.prod(powers + 2**-16, axis=0)) * count**2 / squares
        gain = cross / (powers[1] + 2**-16) * np.interp(times_chance, (settings.closed, settings.open), (0, 1))
        spectrum[bins] = gain * both[1]
        estimate[start : start + FRAME_SAMPLES] += fft.irfft(spectrum) * window / 1.5
    return heart - estimate[lead : lead + len(heart)]
