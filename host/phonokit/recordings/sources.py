"""Sound from anywhere, as blocks of floating-point samples that can be read repeatedly. `readers` makes it of files."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

SoundLike = str | os.PathLike[str] | ArrayLike

RATE_LIMITS_HZ = (100, 768_000)
MOST_CHANNELS = 256
MOST_FRAME_BYTES = 64 << 20  # What a file holds in one piece: an EDF record, a WFDB frame.
LONGEST_GAP_S = 24 * 3600
_BLOCK_VALUES = 1 << 17


@dataclass(frozen=True)
class Source:
    """Blocks are (samples, channels), with full scale at 1. `bits` is None for floating-point samples.

    A missing sample is NaN. `labels` has one for each channel, or none.
    """

    name: str | None
    rate_hz: float
    channels: int
    bits: int | None
    blocks: Callable[[], Iterator[Floats]]
    warnings: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.name or "The array"


def block_rows(channels: int) -> int:
    return max(_BLOCK_VALUES // channels, 1)


def check_channels(name: str, channels: int) -> None:
    if not 1 <= channels <= MOST_CHANNELS:
        raise PhonokitError(f"{name} has {channels} channels, and 1 to {MOST_CHANNELS} can be read. Export fewer.")


def no_rate(name: str) -> PhonokitError:
    return PhonokitError(
        f"{name} has no sample rate and no time column, and no rate is assumed. Give it with --rate HZ."
    )


def gap_blocks(name: str, samples: int, rate_hz: float, channels: int) -> Iterator[Floats]:
    if samples > LONGEST_GAP_S * rate_hz:
        raise PhonokitError(f"{name} has a gap of more than a day. Split it there, or correct its times.")
    for at in range(0, samples, block_rows(channels)):
        yield np.full((min(samples - at, block_rows(channels)), channels), np.nan)


def side_by_side(signals: Sequence[Floats]) -> Floats:
    """Signals that span the same time, at the rate of the fastest."""
    count = max(map(len, signals))
    return np.column_stack(
        [
            one if len(one) == count else np.interp(np.arange(count) * len(one) / count, np.arange(len(one)), one)
            for one in signals
        ]
    )


def bits_of(kind: np.dtype) -> int | None:
    return 8 * kind.itemsize if kind.kind in "iu" else None


def scaled(samples: np.ndarray) -> Floats:
    bits = bits_of(samples.dtype)
    with np.errstate(invalid="ignore"):  # A signalling NaN.
        return samples.astype(np.float64) / (2.0 ** (bits - 1) if bits else 1.0)


def array_source(sound: ArrayLike, rate_hz: float | None) -> Source:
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
    size = block_rows(samples.shape[1])

    def blocks() -> Iterator[Floats]:
        return (scaled(samples[at : at + size]) for at in range(0, len(samples), size))

    return Source(None, rate_hz, samples.shape[1], bits_of(samples.dtype), blocks)
