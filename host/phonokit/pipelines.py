"""How the host prepares each method: its plan and its floating-point version. `METHODS` lists them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from phonokit.recording import Recording
from phonokit_core import methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_core.events import Beat, Rate
from phonokit_models import float_twin, shipped
from phonokit_reference import kernels
from phonokit_reference.network.flatbuffer import Model, read_model
from phonokit_reference.profiles import Profile
from phonokit_reference.track_model import Calibration, read_calibration
from phonokit_reference.track_plan import track_plan

Event = Beat | Rate
ModelPath = str | os.PathLike[str] | None


@dataclass(frozen=True)
class TrackPipeline:
    profile: Profile
    model_path: Path | None

    def plan(self, rate_hz: int, channels: int, with_file: bool = False) -> bytes:
        """`with_file` is for a device that runs the model's own file."""
        model = self._model()
        return plan.encode(track_plan(self.profile, rate_hz, channels, model, self._calibration(model), with_file))

    def run_floating(self, recording: Recording) -> list[Event]:
        from phonokit_reference.floating.track import track

        model, twin = self._model(), float_twin(self.model_path or shipped("track"))
        unquantised = read_model(twin) if twin.exists() else model
        blocks = list(recording.blocks())
        sound = np.concatenate(blocks) if blocks else np.empty((0, len(recording.columns)))
        calibration = self._calibration(model)
        return track(sound.astype(float), recording.rate_hz, recording.lost, self.profile, unquantised, calibration)

    def _model(self) -> Model:
        return read_model(self.model_path) if self.model_path else _shipped_model("track")

    def _calibration(self, model: Model) -> Calibration:
        """A model that was not made by `phonokit train` borrows the shipped model's."""
        calibration = read_calibration(model) or read_calibration(_shipped_model("track"))
        assert calibration is not None
        return calibration


METHODS = {"track": TrackPipeline}


def find_pipeline(method: str, profile: Profile, model: ModelPath) -> TrackPipeline:
    if method not in METHODS:
        raise PhonokitError(f"There is no method '{method}'. Choose one of {', '.join(METHODS)}.")
    return METHODS[method](profile, None if model is None else Path(model))


def start_reference(compiled: bytes, trace: Any = None) -> Any:
    """The method on the reference kernels, from the very bytes that a device would load."""
    return methods.create(plan.decode([compiled]), kernels, trace)


def feed(method: Any, piece: np.ndarray | int) -> list[Event]:
    """Give a method one of `Recording.pieces`."""
    return list(
        method.skip(piece) if isinstance(piece, int) else method.push(piece.astype("<i2", copy=False).tobytes())
    )


def run_reference(compiled: bytes, recording: Recording) -> Iterator[Event]:
    method = start_reference(compiled)
    for piece in recording.pieces():
        yield from feed(method, piece)
    yield from method.finish()


@cache
def _shipped_model(name: str) -> Model:
    return read_model(shipped(name))
