"""A source as a sensor would have given it: a method's channels, in int16, at a rate that a device takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonokit.recordings.opening import open_source
from phonokit.recordings.roles import Roles, named, roles_of
from phonokit.recordings.sources import SoundLike, Source
from phonokit.recordings.survey import survey
from phonokit_core.errors import PhonokitError
from phonokit_core.track import FRAME_MS
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import SENSOR_RATES_HZ, Profile

_LARGEST_OFFSET = 64  # Times the range. Beyond that, it would cost the sound most of its 16 bits.

Samples = NDArray[np.int16]


@dataclass(frozen=True)
class Recording:
    """Made by `open_recording`, which has read the source once to find its gains and gaps."""

    source: Source
    columns: list[int]
    roles: list[str]  # Of those columns.
    rate_hz: int
    duration_s: float
    gains: Floats  # A power of two for each channel: a sample is round((value - offset) * gain * 32768).
    offsets: Floats
    limits: tuple[Floats, Floats]
    first: Floats
    gaps: list[tuple[float, float]]  # Where any channel is not a number, in seconds.
    lost: list[tuple[int, int]]  # Where every channel is, for long enough to hide a beat; in samples at `rate_hz`.

    def pieces(self) -> Iterator[Samples | int]:
        """In order: blocks of (samples, channels), and counts of samples that were lost."""
        at, index = 0, 0
        for block in self.blocks():
            end = at + len(block)
            while at < end:
                start, stop = self.lost[index] if index < len(self.lost) else (end, end)
                until = min(end, start if at < start else stop)
                yield block[: until - at] if at < start else until - at
                block, at = block[until - at :], until
                if index < len(self.lost) and at >= stop:
                    index += 1

    def blocks(self) -> Iterator[Samples]:
        """All of the sound, with what was lost filled in."""
        blocks = self._filled()
        if self.rate_hz != self.source.rate_hz:
            blocks = self._resampled(blocks)
        for block in blocks:
            scaled = np.rint((block - self.offsets) * self.gains * 32768)
            yield np.clip(scaled, -32768, 32767).astype(np.int16, order="C")

    def _filled(self) -> Iterator[Floats]:
        """Each missing sample repeats the last one that was there."""
        last = self.first
        for block in self.source.blocks():
            block = block[:, self.columns]
            if not (known := np.isfinite(block)).all():
                newest = np.maximum.accumulate(known * np.arange(1, len(block) + 1)[:, None], axis=0)
                block = np.take_along_axis(np.vstack([last, block]), newest, axis=0)
            last = block[-1]
            yield block

    def _resampled(self, blocks: Iterator[Floats]) -> Iterator[Floats]:
        import soxr

        stream = soxr.ResampleStream(self.source.rate_hz, self.rate_hz, len(self.columns), dtype="float64")

        def convert(block: Floats, last: bool = False) -> Floats:
            # Around the first sample, so that an offset makes no click; within the source's own extremes, so that
            # overshoot fits the gain and clipped stretches stay flat.
            moved = np.ascontiguousarray((block - self.first) * self.gains)
            return np.clip(stream.resample_chunk(moved, last) / self.gains + self.first, *self.limits)

        yield from map(convert, blocks)
        yield convert(np.empty((0, len(self.columns))), last=True)


def open_recording(
    sound: SoundLike | Source,
    profile: Profile,
    roles: Roles = None,
    rate_hz: float | None = None,
    wanted: Sequence[str] = ("heart",),
) -> Recording:
    """The channels with the `wanted` roles, in that order. The first of those roles must be there."""
    source = open_source(sound, rate_hz)
    columns, kept = _columns(source, profile, roles, wanted)
    rate = int(source.rate_hz) if source.rate_hz in SENSOR_RATES_HZ else profile.rate_hz

    source, found = survey(source, columns)
    low, high = found.low, found.high
    far = (low < high) & (np.abs(low) / _LARGEST_OFFSET > high - low) & ((source.bits or 64) > 16)
    offsets = np.where(far, low / 2 + high / 2, 0.0)
    ratio, shortest = rate / source.rate_hz, source.rate_hz * FRAME_MS / 1000
    return Recording(
        source,
        columns,
        kept,
        rate,
        found.samples / source.rate_hz,
        _gains(low - offsets, high - offsets, source.bits),
        offsets,
        (low, high),
        found.first,
        [(start / source.rate_hz, end / source.rate_hz) for start, end in found.gaps],
        [(round(start * ratio), round(end * ratio)) for start, end in found.lost if end - start >= shortest],
    )


def _columns(source: Source, profile: Profile, roles: Roles, wanted: Sequence[str]) -> tuple[list[int], list[str]]:
    names = roles_of(source, roles)
    columns = [index for role in wanted for index, name in enumerate(names) if name == role]
    kept = [names[index] for index in columns]
    if wanted[0] not in kept:
        raise PhonokitError(
            f"No channel of {source.label}{named(source)} has the role '{wanted[0]}'. Give it one with --channels."
        )
    if kept.count("noise") > kept.count("heart") or kept.count("ecg") > 1:
        raise PhonokitError(
            f"{source.label} has more than one ECG, or more noise channels than heart channels. "
            "Give the others the role '-' with --channels."
        )
    if profile.max_channels and kept.count("heart") > profile.max_channels:
        raise PhonokitError(
            f"{source.label} has {kept.count('heart')} heart channels, and the {profile.name} profile takes "
            f"{profile.max_channels}. Give the others the role '-' with --channels."
        )
    return columns, kept


def _gains(low: Floats, high: Floats, bits: int | None) -> Floats:
    """The largest powers of two that fit. A converter's last few bits are never blown up to look like clipping."""
    peak = np.maximum(high * (32768 / 32767), -low)
    exponent = np.floor(-np.log2(np.where(peak > 0, peak, 1.0)))
    return np.asarray(2.0 ** np.minimum(exponent, bits - 6 if bits else 200))
