"""`compute=host`: the board sends its sound, and the reference finds the events here."""

from collections import deque
from typing import Any

import numpy as np

from phonokit.analysis.pipelines import Event, start_reference
from phonokit.firmware.configuration import StoredConfig, open_pipeline
from phonokit.wearing.readings import Level, LevelMessage
from phonokit_core import events, plan
from phonokit_core.errors import NO_EARLY_BEATS, PhonokitError
from phonokit_core.track import FRAME_MS
from phonokit_core.track.contact import OVERLOADED_PERCENT
from phonokit_core.wire import frames
from phonokit_device.microphones.base import UNSIGNED_16

_LONGEST_GAP_S = 60
_METERED_S = 30  # More than a window, and the time until its rate is known.


def method_rate_hz(stored: StoredConfig) -> int:
    """The rate to which the configured method first brings its sound."""
    rate_hz: int = stored["config"]["rate"]
    resampler = plan.decode([_plan(stored, rate_hz)]).get("resampler")
    return rate_hz * resampler["up"] // resampler["down"] if resampler else rate_hz


def _plan(stored: StoredConfig, rate_hz: int) -> bytes:
    pipeline, recording = open_pipeline(stored["config"] | {"rate": rate_hz})
    return pipeline.plan_for(recording)


class Capture:
    """The method, for sound that comes at `rate_hz`. `raw` sound still has its offset, and no gain.

    Making one is slow, so that is done before the sound is asked for.
    """

    def __init__(self, stored: StoredConfig, raw: bool, rate_hz: int, early: bool = False) -> None:
        self.stored, self.rate_hz, self._raw, self._early = stored, rate_hz, raw, early
        self._plan, self._channels = _plan(stored, rate_hz), len(stored["columns"])
        self.begin(None, 0)

    def begin(self, run: int | None, first: int) -> None:
        """Start afresh, at the sample at which the host joined this run."""
        self._method = start_reference(self._plan)
        if self._early and not self._method.report_early():
            raise PhonokitError(NO_EARLY_BEATS)
        self.run, self._first, self._next = run, first, first
        self._last: Any = None
        self._clipping: deque[tuple[float, float]] = deque(maxlen=_METERED_S)
        self._conditioner: Any = None
        if self._raw:
            from phonokit_device.microphones.conditioner import Conditioner

            config = self.stored["config"]
            self._conditioner = Conditioner(
                UNSIGNED_16, True, config["rate"], config["gain"], 1, [0], frames.MAX_PAYLOAD
            )

    def follows(self, run: int, sample: int) -> bool:
        return run == self.run and 0 <= sample - self._next <= _LONGEST_GAP_S * self.rate_hz

    def time_s(self, sample: int) -> float:
        return (sample - self._first) / self.rate_hz

    def level(self, meter: LevelMessage) -> Level | None:
        """The board's last second as the method got it, if that belongs to this capture."""
        meter = meter._replace(first=self._first * meter.rate_hz // self.rate_hz)
        if meter.run != self.run or meter.sample <= meter.first:
            return None
        if self._conditioner:
            peak, clips = self._conditioner.take_level()
            meter = meter._replace(peak=peak, clips=clips)
        level = meter.level()
        if self.rate_hz < meter.rate_hz and self.stored["config"]["method"] == "track":
            self._clipping.append((level.time_s, level.clipped_share))
        return level

    def hear(self, sample: int, data: bytes) -> tuple[int, bytes, list[Event]]:
        """The sound as the method got it, the sample at which that begins, and the events."""
        block = np.frombuffer(self._conditioner.run(data) if self._conditioner else data, "<i2").reshape(
            -1, self._channels
        )
        missing, found = sample - self._next, []
        if missing * 1000 >= FRAME_MS * self.rate_hz:
            found = self._method.skip(missing)
        elif missing:  # Too short to hide a beat, as between two of CircuitPython's blocks. A straight line bridges it.
            bridge = np.linspace(self._last, block[0], missing + 2)[1:-1]
            block, sample = np.vstack([np.rint(bridge).astype("<i2"), block]), self._next
        self._next, self._last = sample + len(block), block[-1].copy()
        found += self._method.push(block.tobytes())
        return sample, block.tobytes(), [self._unless_overloaded(event) for event in found]

    def _unless_overloaded(self, event: Event) -> Event:
        """`track` gives no rate for overloaded sound. Decimation smooths clipping away, so the board's count decides.

        That count is of all channels together. One that the method has given up on may account for its whole part.
        """
        if not isinstance(event, events.Rate) or event.centi_bpm is None:
            return event
        shares = [share for time_s, share in self._clipping if event.start_ms < 1000 * time_s <= event.end_ms]
        bad = sum(state in (events.CLIPPED, events.SILENT) for state in event.contact)
        if not shares or 100 * (np.mean(shares) * self._channels - bad) < OVERLOADED_PERCENT * (self._channels - bad):
            return event
        contact = (events.CLIPPED,) * len(event.contact)
        return event._replace(centi_bpm=None, confidence=0, reason=events.CLIPPED, contact=contact)
