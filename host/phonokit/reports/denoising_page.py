"""`denoise --report`: one self-contained page, with the spectrograms and spectra before and after."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from phonokit.recordings.recording import Recording
from phonokit.reports.page import Html, element, picture, table, write_page
from phonokit_core.vest import FRAME_SAMPLES, RATE_HZ
from phonokit_reference.filters import Floats
from phonokit_reference.floating.denoisers import at_2_khz
from phonokit_reference.floating.sound import Sound

LONGEST_S = 60
BANDS_HZ = ((20, 100), (100, 200), (200, 300), (300, 600))
_RANGE_DB = 80


def reporting(blocks: Iterator[Floats], recording: Recording, method: str, path: Path) -> Iterator[Floats]:
    """Pass the cleaned blocks on, and write the page after the last."""
    kept, count = [np.empty((0, recording.roles.count("heart")))], 0
    for block in blocks:
        if count < LONGEST_S * RATE_HZ:
            kept.append(block[: LONGEST_S * RATE_HZ - count])
        count += len(block)
        yield block
    after = np.concatenate(kept).T
    before = _start(recording)[:, : after.shape[1]]
    parts = [
        part
        for number in range(recording.roles.count("noise") if after.shape[1] >= FRAME_SAMPLES else 0)
        for part in _section(number + 1, before[len(after) + number], before[number], after[number])
    ]
    about = f"The first {after.shape[1] / RATE_HZ:.1f} s, before and after {method}."
    about += " Levels are against the input's full scale." if parts else " The sound is too short to draw."
    write_page(path, recording.source.label, [element("p", about), *parts])


def _start(recording: Recording) -> Floats:
    samples, blocks = np.empty((0, len(recording.roles))), recording.blocks()
    while len(samples) <= LONGEST_S * recording.rate_hz and (more := list(islice(blocks, 8))):
        samples = np.concatenate([samples, *more])
    return at_2_khz(Sound(samples, recording.rate_hz, np.empty((0, 2)))) / (32768 * recording.gains[:, None])


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + 1e-20)


def _section(number: int, *sounds: Floats) -> list[Html]:
    titles = ("Noise microphone", "Stethoscope, before", "Stethoscope, after")
    hz, time_s, powers = signal.spectrogram(
        np.array(sounds), RATE_HZ, "hann", FRAME_SAMPLES // 2, FRAME_SAMPLES * 3 // 8
    )
    figure, top = Figure((12, 7), layout="constrained"), float(_decibels(powers[1:].max()))
    axes = figure.subplot_mosaic("abc;ddd")
    for axis, power, title in zip((axes[key] for key in "abc"), powers, titles, strict=True):
        extent = (0, time_s[-1], 0, hz[-1])
        image = axis.imshow(
            _decibels(power), origin="lower", aspect="auto", extent=extent, vmin=top - _RANGE_DB, vmax=top
        )
        axis.set(title=title, xlabel="Time, s", ylabel="Frequency, Hz")
    figure.colorbar(image, ax=axes["c"], label="dB/Hz")
    hz, spectra = signal.welch(np.array(sounds), RATE_HZ, nperseg=FRAME_SAMPLES)
    for spectrum, title in zip(spectra, titles, strict=True):
        axes["d"].plot(hz, _decibels(spectrum), label=title)
    axes["d"].set(xlabel="Frequency, Hz", ylabel="dB/Hz", xlim=(0, hz[-1]))
    axes["d"].legend()

    changes = (np.diff(_decibels(spectra[1:, (hz >= low) & (hz <= high)].sum(axis=1)))[0] for low, high in BANDS_HZ)
    heading = ["Band", *(f"{low}-{high} Hz" for low, high in BANDS_HZ)]
    return [
        element("h2", f"Stethoscope {number}"),
        picture(figure, "Spectrograms and spectra, before and after"),
        table(heading, [["Change", *(f"{change:+.1f} dB" for change in changes)]]),
    ]
