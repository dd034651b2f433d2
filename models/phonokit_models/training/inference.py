"""Cases through the fixed-point reference: their beats for training, and their scores for judging a model."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from phonokit_core import methods, plan
from phonokit_core.events import Beat
from phonokit_models import shipped
from phonokit_models.cases import Case
from phonokit_reference import kernels
from phonokit_reference.classifiers.model import describe
from phonokit_reference.classifiers.plans import PROFILE, classifier_plan
from phonokit_reference.classifiers.verdict import mean_scores
from phonokit_reference.network.flatbuffer import parse_model, read_model
from phonokit_reference.track_model import read_calibration
from phonokit_reference.track_plan import track_plan


def beats_of(samples: np.ndarray, rate_hz: int) -> list[Beat]:
    """Of one channel of int16."""
    return [event for event in _run(_track(rate_hz), samples) if isinstance(event, Beat)]


def scores_of(content: bytes, cases: Sequence[Case]) -> list[list[float]]:
    """What `classify` gives for each case with this int8 model: every label's score, or nothing."""
    model = parse_model(content)
    about = describe(model)
    plans = {rate_hz: classifier_plan(model, _track(1000), rate_hz, 1) for rate_hz in {case.rate_hz for case in cases}}
    return [mean_scores(_run(plans[case.rate_hz], case.samples[:, : 1 + about.ecg]), about.method) for case in cases]


@cache
def _track(rate_hz: int) -> dict[str, Any]:
    model = read_model(shipped(PROFILE.track_model))
    calibration = read_calibration(model)
    assert calibration is not None
    return track_plan(PROFILE, rate_hz, 1, model, calibration)


def _run(spec: dict[str, Any], samples: np.ndarray) -> list[Any]:
    method = methods.create(plan.decode([plan.encode(spec)]), kernels)
    return list(method.push(samples.astype("<i2").tobytes()) + method.finish())
