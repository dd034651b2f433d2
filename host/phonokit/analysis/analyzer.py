"""Heart rate and beats from sound that the caller hands over as it comes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phonokit.analysis.interpretation import to_beat, to_heard, to_window
from phonokit.analysis.pipelines import (
    DENOISERS,
    Event,
    ModelPath,
    Pipeline,
    SettingValues,
    feed,
    find_pipeline,
    start_reference,
)
from phonokit.analysis.results import Beat, Heard, Window
from phonokit.recordings.recording import Recording
from phonokit.recordings.roles import Roles, parse_roles
from phonokit.recordings.sources import RATE_LIMITS_HZ, Source
from phonokit_core import events
from phonokit_core.beat_gate import BeatGate
from phonokit_core.errors import NO_EARLY_BEATS, PhonokitError
from phonokit_reference.filters import Floats
from phonokit_reference.profiles import find_profile


class Analyzer:
    """Gives the `Window` and `Beat` objects that `analyze` would, however the sound is cut into blocks.

    `rate` is the sound's, in Hz. `gain` multiplies each sample, or each channel that is used: `analyze` chooses that
    from the whole recording, and reports it as `gains`. With `early`, it also gives each beat as `Heard`, within half a
    second of its sound. The other arguments are as for `analyze`.
    """

    def __init__(
        self,
        rate: float,
        *,
        profile: str = "chest",
        method: str = "track",
        channels: Roles = None,
        model: ModelPath = None,
        settings: SettingValues = None,
        gain: ArrayLike = 1.0,
        early: bool = False,
    ) -> None:
        if not RATE_LIMITS_HZ[0] <= rate <= RATE_LIMITS_HZ[1]:
            raise PhonokitError(f"{rate} Hz is no rate of sound. Give {RATE_LIMITS_HZ[0]} to {RATE_LIMITS_HZ[1]}.")
        pipeline = find_pipeline(method, find_profile(profile), model, settings)
        roles = sensor_roles(pipeline, channels)
        shape = sensor_shape(pipeline, rate, roles)
        self._gain = np.asarray(gain, float)
        if self._gain.shape not in ((), (len(shape.columns),)) or not np.all((self._gain > 0) & (self._gain < np.inf)):
            raise PhonokitError(f"{gain!r} is no gain. Give a number above 0, or one for each channel that is used.")
        self._width, self._columns, self._ratio = len(roles), shape.columns, shape.rate_hz / rate
        self._method, self._gate = start_reference(pipeline.plan_for(shape)), BeatGate()
        if early and not self._method.report_early():
            raise PhonokitError(NO_EARLY_BEATS)
        self._resampler = None
        if self._ratio != 1:
            import soxr

            self._resampler = soxr.ResampleStream(rate, shape.rate_hz, len(shape.columns), dtype="float64")
        self._offset: Floats | None = None  # The first sample since the resampler began. From zero, it would click.
        self._given = self._taken = 0  # Samples at the caller's rate, and at the method's.
        self._finished = False

    def push(self, samples: ArrayLike) -> list[Window | Beat | Heard]:
        """Takes (samples,) or (samples, channels), as int16 or int32, or as floats with full scale at 1."""
        block = self._checked(samples)[:, self._columns] * self._gain
        self._given += len(block)
        if self._resampler and len(block):
            self._offset = block[0] if self._offset is None else self._offset
            block = self._resampler.resample_chunk(np.ascontiguousarray(block - self._offset)) + self._offset
        return self._results(self._feed(block))

    def skip(self, count: int) -> list[Window | Beat | Heard]:
        """Says that `count` samples of every channel were lost. Time goes on, and no interval will span the gap."""
        self._check_running()
        if not isinstance(count, int | np.integer) or count < 0:
            raise PhonokitError(f"Cannot skip {count!r} samples. Give a whole number, from 0 up.")
        if not count:
            return []
        found = self._drain()
        self._given += int(count)
        lost = max(0, round(self._given * self._ratio) - self._taken)
        self._taken += lost
        return self._results(found + feed(self._method, lost))

    def finish(self) -> list[Window | Beat | Heard]:
        """Says that the sound has ended, and gives the last results."""
        if self._finished:
            return []
        self._finished = True
        return self._results(self._drain() + self._method.finish()) + _as_results(self._gate.finish())

    def _check_running(self) -> None:
        if self._finished:
            raise PhonokitError("This analyzer has finished. Make a new one for more sound.")

    def _checked(self, samples: ArrayLike) -> Floats:
        self._check_running()
        block = np.asarray(samples)
        if block.dtype.kind != "f" and (block.dtype.kind != "i" or block.dtype.itemsize not in (2, 4)):
            raise PhonokitError(f"Samples must be int16, int32 or floats, and these are {block.dtype}. Convert them.")
        block = block[:, None] if block.ndim == 1 and self._width == 1 else block
        if block.shape[1:] != (self._width,):
            raise PhonokitError(
                f"Samples must have the shape (n, {self._width}), not {block.shape}. Name each column in channels."
            )
        if not np.isfinite(block).all():
            raise PhonokitError("Some samples are not numbers. Leave them out, and call skip in their place.")
        return np.asarray(block / (1 if block.dtype.kind == "f" else -np.iinfo(block.dtype).min), float)

    def _drain(self) -> list[Event]:
        offset, self._offset = self._offset, None
        if not self._resampler or offset is None:
            return []
        rest = self._resampler.resample_chunk(np.empty((0, len(self._columns))), last=True)
        self._resampler.clear()
        return self._feed(rest + offset)

    def _feed(self, block: Floats) -> list[Event]:
        self._taken += len(block)
        return feed(self._method, np.clip(np.rint(block * 32768), -32768, 32767))

    def _results(self, found: list[Event]) -> list[Window | Beat | Heard]:
        return _as_results(self._gate.push(found))


def sensor_roles(pipeline: Pipeline, channels: Roles) -> list[str]:
    """By default, the fewest that the method needs."""
    if channels is not None:
        return parse_roles(channels)
    return ["heart", "noise"] if pipeline.name in (*DENOISERS, "vest") else [pipeline.roles[0]]


def sensor_shape(pipeline: Pipeline, rate_hz: float, roles: Sequence[str]) -> Recording:
    """A moment of such a sensor's sound, which says what the method takes of it."""
    samples = np.outer([-0.5, 0.5], np.ones(len(roles)))
    return pipeline.open(Source("The sensor", rate_hz, len(roles), 16, lambda: iter([samples])), roles, None)


def _as_results(found: Iterable[Event]) -> list[Window | Beat | Heard]:
    converters: dict[type, Callable[[Any], Window | Beat | Heard]]
    converters = {events.Rate: to_window, events.Beat: to_beat, events.Heard: to_heard}
    return [converters[type(event)](event) for event in found if type(event) in converters]
