"""The table of methods on the host, and the running of one on the reference kernels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from phonokit.pipelines.base import Event, ModelPath, Pipeline, SettingValues
from phonokit.pipelines.papers import CwtPipeline, EnvelopePipeline, SpectralPipeline, UnetPipeline, WaveletPipeline
from phonokit.pipelines.track import TrackPipeline
from phonokit.recording import Recording
from phonokit_core import methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_reference import kernels
from phonokit_reference.profiles import Profile

METHODS = {
    pipeline.name: pipeline
    for pipeline in (TrackPipeline, WaveletPipeline, CwtPipeline, EnvelopePipeline, SpectralPipeline, UnetPipeline)
}


def find_pipeline(method: str, profile: Profile, model: ModelPath = None, settings: SettingValues = None) -> Pipeline:
    if method not in METHODS:
        raise PhonokitError(f"There is no method '{method}'. Choose one of {', '.join(METHODS)}.")
    return METHODS[method](profile, model, settings)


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
