"""Run the fixed-point methods on recordings: to find beats for training, and to judge a trained model."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core import methods
from phonokit_core.events import Beat, Scores
from phonokit_models import first_version, shipped
from phonokit_models.cases import Case
from phonokit_reference import kernels
from phonokit_reference.classifiers.model import describe
from phonokit_reference.classifiers.plans import PROFILE, classifier_plan
from phonokit_reference.classifiers.verdict import mean_scores
from phonokit_reference.network.flatbuffer import parse_model, read_model
from phonokit_reference.tables import Spec
from phonokit_reference.track_model import read_calibration
from phonokit_reference.track_plan import track_plan

if TYPE_CHECKING:
    from phonokit_core.protocols import Events, Tracer


def beats_of(samples: np.ndarray, rate_hz: int) -> list[Beat]:
    """The beats that `track` finds in one channel of int16."""
    return [event for event in run_plan(_track(rate_hz), samples) if isinstance(event, Beat)]


def scores_of(content: bytes, cases: Sequence[Case]) -> list[list[float]]:
    """What `classify` gives for each case with this int8 model: every label's score, or nothing."""
    model = parse_model(content)
    about = describe(model)
    plans = {rate_hz: classifier_plan(model, _track(1000), rate_hz, 1) for rate_hz in {case.rate_hz for case in cases}}
    found = [run_plan(plans[case.rate_hz], case.samples[:, : len(about.signal_bands)]) for case in cases]
    return [mean_scores([event for event in each if isinstance(event, Scores)], about.method) for each in found]


@cache
def _track(rate_hz: int) -> Spec:
    model = read_model(shipped(first_version(PROFILE.track_model)))
    calibration = read_calibration(model)
    assert calibration is not None
    return track_plan(PROFILE, rate_hz, 1, model, calibration, version=1)


def run_plan(spec: Spec, samples: np.ndarray, trace: "Tracer | None" = None) -> "Events":
    """The events of a whole recording. Samples beyond int16 are clipped."""
    method = methods.create(spec, kernels, trace)
    return method.push(np.clip(samples, -32768, 32767).astype("<i2").tobytes()) + method.finish()
