"""Named arrays, as MAT and NPZ files hold them: which are sound, which is time, and which is the rate."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from phonokit.recordings.readers.columns import RATE_NAMES, source_of_columns
from phonokit.recordings.roles import meaning, words
from phonokit.recordings.sources import Source, block_rows, check_channels, scaled
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

MOST_VALUES = 1 << 28  # These files are read whole.


def check_size(name: str, values: int) -> None:
    if values > MOST_VALUES:
        raise PhonokitError(
            f"{name} claims {values:,} values, and such a file may have {MOST_VALUES:,}. Save it as WAV or NPY."
        )


def source_of_variables(name: str, variables: Mapping[str, np.ndarray], rate_hz: float | None) -> Source:
    """The channels are the arrays that are as long as the heart sound, or failing that name, as the longest."""
    numbers = {key: np.squeeze(value) for key, value in variables.items() if value.dtype.kind in "iuf"}
    rates = {float(value) for key, value in numbers.items() if not value.ndim and _is_rate(key)}
    if len(rates) > 1 and rate_hz is None:
        raise PhonokitError(f"{name} holds several sample rates. Give that of its heart sound with --rate HZ.")
    arrays = {key: samples_by_channels(value) for key, value in numbers.items() if value.ndim in (1, 2) and value.size}
    if not arrays:
        raise PhonokitError(f"{name} holds no array of real numbers. Save the sound in it as a vector or a matrix.")
    hearts = [value for key, value in arrays.items() if meaning(key) == "heart"]
    length = max(map(len, hearts or arrays.values()))
    kept = {key: value for key, value in arrays.items() if len(value) == length}
    check_channels(name, width := sum(value.shape[1] for value in kept.values()))
    labels = [key for key, value in kept.items() for _ in range(value.shape[1])]

    def chunks() -> Iterator[Floats]:
        for at in range(0, length, block_rows(width)):
            parts = (value[at : at + block_rows(width)] for value in kept.values())
            yield np.hstack([scaled(part) if part.itemsize <= 2 else part.astype(np.float64) for part in parts])

    return source_of_columns(name, labels, chunks, rate_hz, next(iter(rates), None))


def _is_rate(key: str) -> bool:
    return bool(re.fullmatch(rf"(pcg |audio )?({RATE_NAMES})( hz| pcg| audio)?", words(key.rpartition(".")[2])))


def samples_by_channels(values: np.ndarray) -> np.ndarray:
    """(samples, channels): a file's longer side is time."""
    return values[:, None] if values.ndim == 1 else values.T if len(values) < values.shape[1] else values
