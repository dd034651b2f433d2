"""Compare what a device sends with what the reference computed, as both stream, and find the first difference."""

import struct
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phonokit.analysis.pipelines import Event
from phonokit_core import events
from phonokit_core.wire import messages

EVENTS_STAGE = "events"
_TRACES = {messages.TRACE: "<i4", messages.SHORT_TRACE: "<i2"}


@dataclass(frozen=True)
class Mismatch:
    """The first value that differs. `sample` counts that stage's output from 0. A value that never came is None."""

    stage: str
    channel: int
    sample: int
    time_s: float | None
    reference: int | str | None
    device: int | str | None

    def __str__(self) -> str:
        when = "" if self.time_s is None else f" ({self.time_s:.2f} s)"
        values = ["nothing" if value is None else value for value in (self.reference, self.device)]
        return (
            f"stage {self.stage}, channel {self.channel}, sample {self.sample}{when}: "
            f"the reference has {values[0]}, the device {values[1]}"
        )


class Comparison:
    """The reference must run ahead of the device. A device traces in the data's order: causes, then effects."""

    def __init__(self) -> None:
        self.stages: Sequence[tuple[str, int]] = ()
        self.mismatch: Mismatch | None = None
        self.played = 0  # Samples that the device has been sent, or told are lost.
        self.usage: tuple[int, ...] = ()  # The device's last answer to MEASURE.
        self.events: list[Event] = []  # The device's, as far as they agree.
        self._expected: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.empty(0, np.int64))
        self._expected_events: deque[Event] = deque()
        self._compared: Counter[tuple[int, int]] = Counter()

    @property
    def values(self) -> int:
        return self._compared.total()

    def expect_trace(self, stage: int, channel: int, values: Any) -> None:
        self._expected[stage, channel] = np.concatenate([self._expected[stage, channel], np.asarray(values, np.int64)])

    def expect_events(self, found: Iterable[Event]) -> None:
        self._expected_events.extend(found)

    def check(self, received: Iterable[tuple[int, bytes]]) -> None:
        for kind, payload in received:
            if self.mismatch is None and kind in _TRACES:
                self._check_trace(payload, _TRACES[kind])
            elif self.mismatch is None and kind == messages.EVENT:
                self._check_event(payload)
            elif kind == messages.USAGE:
                self.usage = struct.unpack(messages.USAGE_FIGURES, payload)

    def close(self) -> None:
        """The device has finished, so whatever is still expected counts as missing."""
        for key, left in sorted(self._expected.items()):
            if len(left) and self.mismatch is None:
                self._differ(key, 0, int(left[0]), None)
        if self._expected_events and self.mismatch is None:
            self.mismatch = Mismatch(EVENTS_STAGE, 0, len(self.events), None, repr(self._expected_events[0]), None)

    def _check_trace(self, payload: bytes, dtype: str) -> None:
        key = struct.unpack_from(messages.TRACE_HEAD, payload)
        got = np.frombuffer(payload, dtype, offset=struct.calcsize(messages.TRACE_HEAD))
        wanted = self._expected[key][: len(got)]
        if len(wrong := np.flatnonzero(wanted != got[: len(wanted)])):
            self._differ(key, int(wrong[0]), int(wanted[wrong[0]]), int(got[wrong[0]]))
        elif len(wanted) < len(got):
            self._differ(key, len(wanted), None, int(got[len(wanted)]))
        else:
            self._expected[key] = self._expected[key][len(got) :]
            self._compared[key] += len(got)

    def _check_event(self, payload: bytes) -> None:
        wanted = self._expected_events.popleft() if self._expected_events else None
        got = events.decode(payload)
        if got == wanted:
            self.events.append(got)
        else:
            self.mismatch = Mismatch(
                EVENTS_STAGE, 0, len(self.events), None, wanted and repr(wanted)[:200], repr(got)[:200]
            )

    def _differ(self, key: tuple[int, int], offset: int, reference: int | None, device: int | None) -> None:
        name, per_s = self.stages[key[0]] if key[0] < len(self.stages) else (f"number {key[0]}", 0)
        sample = self._compared[key] + offset
        self.mismatch = Mismatch(name, key[1], sample, sample / per_s if per_s else None, reference, device)
