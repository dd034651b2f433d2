"""Sound files, by libsndfile. It trusts a WAV header's length, so a wrong one is found here, and read around."""

import io
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import soundfile

from phonokit.recordings.sources import Source, block_rows, check_channels
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

_KINDS = "WAV, FLAC, OGG, MP3, WFDB, EDF, MAT, NPY, CSV or TSV"
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
# By format tag, and bytes of a sample.
_SUBTYPES = {
    **{(1, 1): "PCM_U8", (1, 2): "PCM_16", (1, 3): "PCM_24", (1, 4): "PCM_32"},
    **{(3, 4): "FLOAT", (3, 8): "DOUBLE", (6, 1): "ALAW", (7, 1): "ULAW"},
}
_EXTENSIBLE = 0xFFFE
_MOST_CHUNKS = 1000


class _Wave(NamedTuple):
    subtype: str
    channels: int
    rate_hz: int
    frame_bytes: int
    start: int
    claimed_bytes: int


def read(name: str, rate_hz: float | None) -> Source:
    with Path(name).open("rb") as file:
        wave = _read_wave(file)
        if wave:
            check_channels(name, wave.channels)
        if wave and (fault := _fault(file, wave)):
            return _whole_frames(name, wave, fault)
    try:
        info = soundfile.info(os.fsencode(name))
    except (soundfile.SoundFileError, TypeError) as error:
        raise PhonokitError(f"{name} is not a sound file, or its header is damaged. Give {_KINDS}.") from error

    def blocks() -> Iterator[Floats]:
        done = 0
        try:
            with soundfile.SoundFile(os.fsencode(name)) as sound:
                # soundfile seeks after each read of a file that can: that restarts an MP3's decoder, with a click.
                sound.seekable = lambda: False
                while len(block := sound.read(block_rows(info.channels), always_2d=True)):
                    done += len(block)
                    yield block
            if info.format == "FLAC" and done < info.frames < 1 << 62:
                raise soundfile.SoundFileError
        except soundfile.SoundFileError as error:
            raise PhonokitError(
                f"{name} is damaged or cut short after {done / info.samplerate:.0f} s. Copy it again, or repair it."
            ) from error

    return Source(name, info.samplerate, info.channels, _BITS.get(info.subtype), blocks)


def _read_wave(file: BinaryIO) -> _Wave | None:
    """None unless it is a WAV file whose frames all have one size."""
    head, form, long_size = file.read(12), b"", None
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        return None
    try:
        for _ in range(_MOST_CHUNKS):
            (kind, size), start = struct.unpack("<4sI", file.read(8)), file.tell()
            if kind == b"data":
                tag, channels, rate_hz, _, frame_bytes = struct.unpack_from("<HHIIH", form)
                tag = struct.unpack_from("<H", form, 24)[0] if tag == _EXTENSIBLE else tag
                size = size if long_size is None else long_size
                return _Wave(_SUBTYPES[tag, frame_bytes / channels], channels, rate_hz, frame_bytes, start, size)
            if kind == b"fmt ":
                form = file.read(min(size, 40))
            elif kind == b"ds64":
                long_size = struct.unpack("<8xQ", file.read(16))[0]
            file.seek(start + size + size % 2)
    except (KeyError, ZeroDivisionError, struct.error):
        pass
    return None


def _fault(file: BinaryIO, wave: _Wave) -> str | None:
    end = wave.start + wave.claimed_bytes
    beyond = file.seek(0, os.SEEK_END) - end
    if beyond < 0:
        return "is shorter than its header says"
    if beyond < max(8, wave.frame_bytes):
        return None
    file.seek(end)
    after = file.read(9)
    for chunk in (after[:8], after[1:]):  # Writers differ on padding an odd length.
        named = all(32 <= byte < 127 for byte in chunk[:4])
        if chunk[:3] in (b"ID3", b"TAG") or (named and int.from_bytes(chunk[4:], "little") <= beyond):
            return None
    return "is longer than its header says, as if its recorder never finished it"


def _whole_frames(name: str, wave: _Wave, fault: str) -> Source:
    def blocks() -> Iterator[Floats]:
        shape = {"samplerate": 1000, "channels": wave.channels, "subtype": wave.subtype, "endian": "LITTLE"}
        with Path(name).open("rb") as file:
            file.seek(wave.start)
            while data := file.read(block_rows(wave.channels) * wave.frame_bytes):
                yield soundfile.read(io.BytesIO(data), always_2d=True, format="RAW", **shape)[0]

    warning = f"{name} {fault}. Every whole frame was read."
    return Source(name, wave.rate_hz, wave.channels, _BITS.get(wave.subtype), blocks, (warning,))
