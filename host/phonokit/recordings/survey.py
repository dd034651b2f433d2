"""One pass over a source, for its length, its range and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from phonokit.recordings.sources import Source
from phonokit_reference.filters import Floats

_JOIN_GAPS_S = 0.1
_LARGEST = 1e100  # A value beyond this is damage, and would overflow.
# Runs of exact zeros are dropouts if they are long and few. A quiet or gated recording has some in every beat.
_SHORTEST_DROPOUT_S, _DROPOUT_EVERY_S, _MOST_DROPOUT_SHARE = 0.05, 2.5, 0.25

Runs = list[tuple[int, int]]


@dataclass
class Survey:
    """In `gaps` any channel is missing, in `lost` all are, and in `zeros` all are 0. They count samples."""

    low: Floats
    high: Floats
    first: Floats
    samples: int = 0
    gaps: Runs = field(default_factory=list)
    lost: Runs = field(default_factory=list)
    zeros: Runs = field(default_factory=list)


def survey(source: Source, columns: list[int]) -> tuple[Source, Survey]:
    """Also gives the source with its dropouts and absurd values as NaN."""
    found = _read(source, columns)
    inner = [run for run in found.zeros if run[0] > 0 and run[1] < found.samples]
    few = len(inner) <= found.samples / source.rate_hz / _DROPOUT_EVERY_S
    if not few or sum(end - start for start, end in inner) > _MOST_DROPOUT_SHARE * found.samples:
        inner = []
    if inner or max(-found.low.min(), found.high.max()) > _LARGEST:
        source = _without(source, columns, inner)
        found = _read(source, columns)
    return source, found


def _read(source: Source, columns: list[int]) -> Survey:
    found = Survey(np.full(len(columns), np.inf), np.full(len(columns), -np.inf), np.full(len(columns), np.nan))
    shortest = _SHORTEST_DROPOUT_S * source.rate_hz
    for block in source.blocks():
        block = block[:, columns]
        known = np.isfinite(block)
        where = True if known.all() else known
        found.low = np.minimum(found.low, block.min(axis=0, where=where, initial=np.inf))
        found.high = np.maximum(found.high, block.max(axis=0, where=where, initial=-np.inf))
        if not np.isfinite(found.first).all():
            firsts = block[known.argmax(axis=0), np.arange(len(columns))]
            found.first = np.where(np.isfinite(found.first), found.first, firsts)
        if where is known:
            _extend(found.gaps, ~known.all(axis=1), found.samples, join=round(_JOIN_GAPS_S * source.rate_hz))
            _extend(found.lost, ~known.any(axis=1), found.samples)
        _extend(found.zeros, ~block.any(axis=1), found.samples, shortest=shortest)
        found.samples += len(block)
    found.zeros = [run for run in found.zeros if run[1] - run[0] >= shortest]
    found.low, found.high, found.first = (
        np.where(np.isfinite(v), v, 0.0) for v in (found.low, found.high, found.first)
    )
    return found


def _extend(runs: Runs, flags: ArrayLike, offset: int, join: int = 0, shortest: float = 0) -> None:
    """A short run at a block's edge is kept, for it may go on in the next."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    kept = (edges[:, 1] - edges[:, 0] >= shortest) | (edges[:, 0] == 0) | (edges[:, 1] == np.size(flags))
    for start, end in (edges[kept] + offset).tolist():
        if runs and start - runs[-1][1] <= join:
            start = runs.pop()[0]
        runs.append((start, end))


def _without(source: Source, columns: list[int], dropouts: Runs) -> Source:
    edges = np.array(dropouts, int).ravel()

    def blocks() -> Iterator[Floats]:
        at = 0
        for block in source.blocks():
            inside = np.searchsorted(edges, np.arange(at, at + len(block)), "right") % 2 == 1
            block = np.where(np.abs(block) > _LARGEST, np.nan, block)
            block[np.ix_(inside, columns)] = np.nan
            at += len(block)
            yield block

    return replace(source, blocks=blocks)
