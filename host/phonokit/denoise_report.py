"""`denoise --report`: one self-contained page, with the spectrograms and spectra before and after."""

import base64
import html
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from phonokit.files import replacing
from phonokit.recording import Recording
from phonokit_core import __version__
from phonokit_core.vest import FRAME_SAMPLES, RATE_HZ
from phonokit_reference.filters import Floats
from phonokit_reference.floating.denoisers import at_2_khz
from phonokit_reference.floating.sound import Sound

LONGEST_S = 60
BANDS_HZ = ((20, 100), (100, 200), (200, 300), (300, 600))
_RANGE_DB = 80
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{name}: noise cancellation</title>
<style>body{{font:16px system-ui,sans-serif;max-width:72rem;margin:2rem auto;padding:0 1rem}}
img{{width:100%}}td,th{{padding:.2rem 1rem;text-align:right}}</style>
<h1>{name}</h1>
<p>The first {seconds:.1f} s, before and after <code>{method}</code>, by phonokit {version}. Levels are against the
input's full scale. For research; not a medical device.</p>
{sections}
</html>
"""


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
    sections = [
        _section(number + 1, before[len(after) + number], before[number], after[number])
        for number in range(recording.roles.count("noise") if after.shape[1] >= FRAME_SAMPLES else 0)
    ]
    page = _PAGE.format(
        name=html.escape(recording.source.label),
        seconds=after.shape[1] / RATE_HZ,
        method=method,
        version=__version__,
        sections="\n".join(sections) or "<p>The sound is too short to draw.</p>",
    )
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def _start(recording: Recording) -> Floats:
    samples, blocks = np.empty((0, len(recording.roles))), recording.blocks()
    while len(samples) <= LONGEST_S * recording.rate_hz and (more := list(islice(blocks, 8))):
        samples = np.concatenate([samples, *more])
    return at_2_khz(Sound(samples, recording.rate_hz, np.empty((0, 2)))) / (32768 * recording.gains[:, None])


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + 1e-20)


def _section(number: int, *sounds: Floats) -> str:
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
    figure.savefig(picture := io.BytesIO(), format="jpeg", dpi=100, pil_kwargs={"quality": 88})

    changes = (np.diff(_decibels(spectra[1:, (hz >= low) & (hz <= high)].sum(axis=1)))[0] for low, high in BANDS_HZ)
    return (
        f'<h2>Stethoscope {number}</h2>\n<img alt="Spectrograms and spectra, before and after" '
        f'src="data:image/jpeg;base64,{base64.b64encode(picture.getvalue()).decode()}">\n'
        f"<table><tr><th>Band{''.join(f'<th>{low}-{high} Hz' for low, high in BANDS_HZ)}\n"
        f"<tr><th>Change{''.join(f'<td>{change:+.1f} dB' for change in changes)}</table>"
    )
