"""From the network's output to timed peaks."""

from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.track import FRAME_MS, ONE_Q10, PEAK_REACH, TICK_FRAMES
from phonokit_reference.filters import Ints
from phonokit_reference.kernels.history import History
from phonokit_reference.tables import array

if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values


class Probability:
    """Two of each frame's int8 logits as Q10 probabilities; and for each tick, the first's sum of squares >> 10.

    A frame has `outputs` logits, and the two are those from `first` on.
    """

    def __init__(self, spec: "Part", outputs: int = 2, first: int = 0) -> None:
        self._table, self._outputs, self._first = array(spec["values"]), outputs, first

    def push(self, logits: "Values") -> tuple[Ints, list[int]]:
        pairs = np.asarray(logits).reshape(-1, self._outputs)[:, self._first : self._first + 2]
        probability = self._table[pairs.ravel() + 128]
        s1 = probability[::2].reshape(-1, TICK_FRAMES)
        return probability, ((s1 * s1).sum(axis=1) >> 10).tolist()


class Mixer:
    """The channels' probabilities, each times its Q12 weight for that tick >> 12, added up."""

    def mix(self, probabilities: list["Values"], weights: list[list[int]]) -> Ints:
        by_tick = np.array(probabilities).reshape(len(probabilities), len(weights), -1)
        return np.asarray((by_tick * np.transpose(weights)[:, :, None] >> 12).sum(axis=0).ravel())


class Peaks:
    """For each tick, the number of peaks and then three values for each: 0 for S1 or 1 for S2, its time, its strength.

    A peak is at least `lowest`, above the 4 frames before it and not below the 4 after, so it is found 4 frames
    late. Its time is the centroid of those 9 frames, rounded half up, in milliseconds from 4 frames before the tick.
    Its strength is (4 * height + sum of the 9) >> 3, at most 1: a sound of uncertain time makes a low, wide peak.
    Peaks are in order of their frames, S1 first.
    """

    def __init__(self, spec: "Parameters") -> None:
        self._lowest = spec["lowest"]
        self._history = History(2 * PEAK_REACH, 0)

    def push(self, probability: "Values") -> list[int]:
        frames = len(probability) // 2
        joined = self._history.extend(np.asarray(probability).reshape(frames, 2))
        views = [joined[at : at + frames] for at in range(2 * PEAK_REACH + 1)]
        heights = views[PEAK_REACH]
        before, after = reduce(np.maximum, views[:PEAK_REACH]), reduce(np.maximum, views[PEAK_REACH + 1 :])
        frame, kind = np.nonzero((heights > before) & (heights >= after) & (heights >= self._lowest))
        found = joined[frame[:, None] + np.arange(len(views)), kind[:, None]]
        mass = found.sum(axis=1)
        centroid_ms = (FRAME_MS * (found @ np.arange(found.shape[1])) + mass // 2) // mass
        times_ms = (frame % TICK_FRAMES - PEAK_REACH) * FRAME_MS + centroid_ms
        triples = np.column_stack([kind, times_ms, np.minimum((4 * heights[frame, kind] + mass) >> 3, ONE_Q10)])
        counts = np.bincount(frame // TICK_FRAMES, minlength=frames // TICK_FRAMES)
        return np.insert(triples.ravel(), 3 * (np.cumsum(counts) - counts), counts).tolist()
