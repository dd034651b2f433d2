"""The table of methods on the host, and the running of one on the reference kernels."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from phonokit.analysis.pipelines.base import Event, ModelPath, Pipeline, SettingValues
from phonokit.analysis.pipelines.classifiers import ScreeningCnnPipeline, ScreeningPipeline, SoundsPipeline
from phonokit.analysis.pipelines.papers import (
    CwtPipeline,
    EnvelopePipeline,
    SpectralPipeline,
    UnetPipeline,
    WaveletPipeline,
)
from phonokit.analysis.pipelines.track import TrackPipeline
from phonokit.analysis.pipelines.vest import (
    DenoiserPipeline,
    EcgPipeline,
    NlmsPipeline,
    SubbandPipeline,
    VestPipeline,
    WienerPipeline,
)
from phonokit.recordings.recording import Recording
from phonokit_core import methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_reference import kernels
from phonokit_reference.profiles import PROFILES, Profile

_HEART_RATE = (TrackPipeline, WaveletPipeline, CwtPipeline, EnvelopePipeline, SpectralPipeline, UnetPipeline)
METHODS = {pipeline.name: pipeline for pipeline in _HEART_RATE}
DENOISERS = {pipeline.name: pipeline for pipeline in (SubbandPipeline, WienerPipeline, NlmsPipeline)}
CLASSIFIERS = {pipeline.name: pipeline for pipeline in (ScreeningPipeline, ScreeningCnnPipeline, SoundsPipeline)}
ANALYSES: dict[str, type[Pipeline]] = {**METHODS, "ecg": EcgPipeline}
VERIFIABLE: dict[str, type[Pipeline]] = {**METHODS, **DENOISERS, **ANALYSES, **CLASSIFIERS}


def find_pipeline(
    method: str,
    profile: Profile,
    model: ModelPath = None,
    settings: SettingValues = None,
    among: Mapping[str, type[Pipeline]] = METHODS,
) -> Pipeline:
    if method not in among:
        raise PhonokitError(f"There is no method '{method}'. Choose one of {', '.join(among)}.")
    if method not in METHODS:  # The vest's own, for which a profile says only what rate to resample an odd one to.
        return among[method](PROFILES["vest"], model, settings)
    return (VestPipeline if (method, profile.name) == ("track", "vest") else among[method])(profile, model, settings)


def find_denoiser(method: str, settings: SettingValues) -> DenoiserPipeline:
    return cast(DenoiserPipeline, find_pipeline(method, PROFILES["vest"], None, settings, DENOISERS))


def start_reference(compiled: bytes, trace: Any = None) -> Any:
    """The method on the reference kernels, from the very bytes that a device would load."""
    return methods.create(plan.decode([compiled]), kernels, trace)


def feed(method: Any, piece: np.ndarray | int) -> list[Event]:
    """Give a method one of `Recording.pieces`."""
    if isinstance(piece, int):
        return list(method.skip(piece))
    return list(method.push(piece.astype("<i2", copy=False).tobytes()))


def run_reference(compiled: bytes, recording: Recording) -> Iterator[Event]:
    method = start_reference(compiled)
    for piece in recording.pieces():
        yield from feed(method, piece)
    yield from method.finish()
