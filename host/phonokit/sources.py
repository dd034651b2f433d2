"""Where sound comes from: a file or an array, as blocks of floating-point samples that can be read repeatedly."""

import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

SoundLike = str | os.PathLike[str] | ArrayLike

RATE_LIMITS_HZ = (100, 768_000)
_BLOCK_VALUES = 1 << 17
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


@dataclass(frozen=True)
class Source:
    """Blocks are (samples, channels), with full scale at 1. `bits` is None for floating-point samples."""

    name: str | None
    rate_hz: float
    channels: int
    bits: int | None
    blocks: Callable[[], Iterator[Floats]]
    warnings: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.name or "The array"


def open_source(sound: SoundLike | Source, rate_hz: float | None) -> Source:
    """`rate_hz` is required for an array, and replaces a file's own."""
    if isinstance(sound, Source):
        return sound
    source = _file(os.fspath(sound), rate_hz) if isinstance(sound, str | os.PathLike) else _array(sound, rate_hz)
    if not RATE_LIMITS_HZ[0] <= source.rate_hz <= RATE_LIMITS_HZ[1]:
        raise PhonokitError(
            f"{source.label} has a sample rate of {source.rate_hz:g} Hz. "
            f"Give the true rate, between {RATE_LIMITS_HZ[0]} and {RATE_LIMITS_HZ[1]} Hz."
        )
    return source


def _file(name: str, rate_hz: float | None) -> Source:
    path = Path(name)
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise PhonokitError(f"{name}: {error.strerror}. Give the path of a readable WAV or FLAC file.") from error
    if not head:
        raise PhonokitError(f"{name} is empty. Record or copy it again.")
    try:
        info = soundfile.info(os.fsencode(path))
    except (soundfile.SoundFileError, TypeError) as error:
        raise PhonokitError(
            f"{name} is not a sound file, or its header is damaged. Give a WAV or FLAC file."
        ) from error

    def blocks() -> Iterator[Floats]:
        done = 0
        try:
            with soundfile.SoundFile(os.fsencode(path)) as sound:
                while len(block := sound.read(max(_BLOCK_VALUES // info.channels, 1), always_2d=True)):
                    done += len(block)
                    yield block
        except soundfile.SoundFileError as error:
            raise PhonokitError(
                f"{name} is damaged or cut short after {done / info.samplerate:.0f} s. Copy it again, or repair it."
            ) from error

    rate = info.samplerate if rate_hz is None else rate_hz
    return Source(name, rate, info.channels, _BITS.get(info.subtype), blocks, _wav_warnings(name, head, info.frames))


def _wav_warnings(name: str, head: bytes, frames: int) -> tuple[str, ...]:
    """libsndfile silently reads what is there of a WAV file that was cut short."""
    if head[:4] != b"RIFF" or len(head) < 8:
        return ()
    size, claimed = Path(name).stat().st_size, struct.unpack_from("<I", head, 4)[0] + 8
    if not frames and size > len(head):
        raise PhonokitError(f"{name} has a header that its recorder never finished. Repair it, with sox or ffmpeg.")
    return (f"{name} is shorter than its header says. The part that is there was read.",) if claimed > size + 8 else ()


def _array(sound: ArrayLike, rate_hz: float | None) -> Source:
    if rate_hz is None:
        raise PhonokitError("An array does not know its sample rate, and none is assumed. Pass rate=HZ.")
    try:
        samples = np.asarray(sound)
    except ValueError as error:
        raise PhonokitError("The array's rows differ in length. Give it the shape (samples, channels).") from error
    if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2):
        raise PhonokitError("Sound must be a path, or real numbers in the shape (samples,) or (samples, channels).")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if not samples.shape[1] or 0 < len(samples) < samples.shape[1]:
        raise PhonokitError(f"The array has the shape {samples.shape}. Give it as (samples, channels).")
    bits = None if samples.dtype.kind == "f" else 8 * samples.dtype.itemsize
    full_scale, size = 2.0 ** (bits - 1) if bits else 1.0, max(_BLOCK_VALUES // samples.shape[1], 1)

    def blocks() -> Iterator[Floats]:
        return (samples[at : at + size].astype(np.float64) / full_scale for at in range(0, len(samples), size))

    return Source(None, rate_hz, samples.shape[1], bits, blocks)
