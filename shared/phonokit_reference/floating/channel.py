"""One channel in floating point: its probabilities of S1 and S2, its quality, and its state in each window."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from phonokit_core import events
from phonokit_core.streaming import SILENT_SPAN, TICK_MS
from phonokit_core.track import HOP_MS, MEAN_FRAMES, RAIL, TICK_FRAMES, contact
from phonokit_reference.filters import Floats
from phonokit_reference.floating.features import features, trailing_mean
from phonokit_reference.floating.network import run_graph
from phonokit_reference.network.graph import Graph


class Channel:
    """`ticks` are the sensor's samples, a row for each tick. `real` is false for the samples that are only filler."""

    def __init__(self, ticks: Floats, real: NDArray[np.bool_], levels: Floats, graph: Graph, sealed: bool) -> None:
        self._sealed = sealed
        self._body_when_heard = -np.inf
        self._ticks = ticks
        self.outputs = run_graph(graph, features(levels).ravel()).reshape(len(levels), -1)
        self.probability = expit(self.outputs[:, :2])

        means = trailing_mean(levels, MEAN_FRAMES)[TICK_FRAMES - 1 :: TICK_FRAMES]
        self._body = means[:, 1:3].mean(axis=1)
        self._tilt = self._body - means[:, 6:].mean(axis=1)
        self._tilt[: contact.SETTLING_TICKS] = -np.inf
        extreme = (self._ticks == self._ticks.max(axis=1, keepdims=True)) & (self._ticks >= RAIL)
        extreme |= (self._ticks == self._ticks.min(axis=1, keepdims=True)) & (self._ticks <= -RAIL)
        self._railed_percent = 100 * extreme.mean(axis=1) * real.reshape(extreme.shape)[:, -1]
        s1 = self.probability[:, 0].reshape(-1, TICK_FRAMES)
        self.evidence = (s1**2).sum(axis=1) * (self._railed_percent < contact.OVERLOADED_PERCENT)
        self.quality = np.convolve(self.evidence, np.ones(contact.SHARE_TICKS))[: len(s1)]

    def overloaded(self, ticks: slice) -> bool:
        moves = np.ptp(self._ticks[ticks]) > SILENT_SPAN
        return bool(moves and self._railed_percent[ticks].mean() >= contact.OVERLOADED_PERCENT)

    def state(self, ticks: slice, heard: bool) -> int:
        """Windows must come in order: lost contact is judged against the last in which the heart was heard."""
        if np.ptp(self._ticks[ticks]) <= SILENT_SPAN:
            return events.SILENT
        if self.overloaded(ticks):
            return events.CLIPPED
        if heard:
            self._body_when_heard = self._body[ticks][: HOP_MS // TICK_MS].mean()
            return events.GOOD
        faults = (
            (events.SILENT, np.mean(np.ptp(self._ticks[ticks], axis=1) <= SILENT_SPAN) >= 0.5),
            (events.CLIPPED, self._railed_percent[ticks].mean() >= contact.CLIPPED_PERCENT),
            (events.LOST_CONTACT, self._body_when_heard - self._body[ticks].mean() > contact.CONTACT_DROP_Q8 / 256),
            (events.POOR_SEAL, self._sealed and self._tilt[ticks].max() < contact.SEALED_TILT_Q8 / 256),
        )
        return next((state for state, present in faults if present), events.NO_HEART)
