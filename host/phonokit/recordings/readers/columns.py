"""Columns of numbers as a source: which one is time, which only count, and which are channels."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from phonokit.recordings.readers.timing import read_timing, unit_of
from phonokit.recordings.roles import words
from phonokit.recordings.sources import Source, no_rate
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats

RATE_NAMES = r"fs|sr|s ?rate|sfreq|rate|(?:sample|sampling) ?(?:rate|freq(?:uency)?)"
_TIME = r"^(t|ts|ms|s|us|secs?|millis|micros|(milli|micro)?seconds)\b|time|\b(elapsed|zeit|temps|tiempo|tempo|tijd)\b"
_FEWEST_TO_JUDGE = 50
_SAME_RATE = 0.02


def is_time(label: str) -> bool:
    return bool(re.search(_TIME, words(label.rpartition(".")[2] if re.fullmatch(r"[\w.]+\w", label) else label)))


def source_of_columns(
    name: str,
    labels: Sequence[str],
    chunks: Callable[[], Iterator[Floats]],
    given_hz: float | None,
    stated_hz: float | None,
    bits: int | None = None,
) -> Source:
    """A rate that is given wins over one that the file states, and that over the time column's.

    The time column also says where samples are missing, unless another rate shows that it is wrong.
    """
    head = next(chunks(), np.empty((0, len(labels))))
    steps = [np.diff(column[np.isfinite(column)]) for column in head.T]
    rising = [len(labels) > 1 and _rises(step) for step in steps]
    named = [is_time(label) and (rising[at] or len(words(label)) > 2) for at, label in enumerate(labels)]
    channels = [at for at in range(len(labels)) if not rising[at] and not named[at]]
    if not channels:
        raise PhonokitError(f"{name} has times, and no column of samples. Give the file that holds the sound.")
    # A counter that is not named as time may count samples as well as milliseconds.
    times = [at for at in range(len(labels)) if named[at] or (rising[at] and np.median(steps[at]) != 1 and not bits)]
    times.sort(key=lambda at: (not named[at], unit_of(labels[at]) is None, -np.count_nonzero(steps[at] > 0), -at))
    rate_hz = stated_hz if given_hz is None else given_hz
    timing, warnings = None, []
    if times:
        try:
            timing = read_timing(name, labels[times[0]], lambda: (chunk[:, times[0]] for chunk in chunks()))
        except PhonokitError:
            if given_hz is None:
                raise
    if timing and rate_hz is not None and not abs(timing.rate_hz - rate_hz) <= _SAME_RATE * rate_hz:
        if given_hz is None and unit_of(labels[times[0]]):
            raise PhonokitError(
                f"{name} states {rate_hz:g} Hz, and its times give {timing.rate_hz:g} Hz. Choose with --rate."
            )
        timing = None
    if rate_hz is None:
        if timing is None:
            raise no_rate(name)
        rate_hz, warnings = timing.rate_hz, timing.warnings

    def blocks() -> Iterator[Floats]:
        if timing is None:
            return (chunk[:, channels] for chunk in chunks())
        return timing.aligned(name, rate_hz, ((chunk[:, times[0]], chunk[:, channels]) for chunk in chunks()))

    kept = tuple(labels[at] for at in channels)
    return Source(name, rate_hz, len(channels), bits, blocks, tuple(warnings), kept if any(kept) else ())


def _rises(steps: Floats) -> bool:
    """Whether a column rises as a time or a counter does, and as no sound does: often up, and hardly ever down."""
    ups = np.count_nonzero(steps > 0)
    return bool(ups >= min(_FEWEST_TO_JUDGE, max(len(steps), 1)) and np.count_nonzero(steps < 0) <= ups / 20)
