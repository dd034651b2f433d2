"""Fit `track`'s confidence: the chance that a window's rate is within 10% or 5 bpm of the truth."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from phonokit_core.events import Rate
from phonokit_core.track import ONE_Q10, RATE_HZ
from phonokit_core.track.method import Track
from phonokit_core.track.windows import CUES
from phonokit_models.augment.rhythm import Clip
from phonokit_models.training.inference import run_plan
from phonokit_reference.filters import Floats
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.profiles import PROFILES
from phonokit_reference.track_model import Calibration
from phonokit_reference.track_plan import track_plan

_CUES_STAGE = [name for name, _ in Track.STAGES].index("cues")
_ALWAYS_ANSWER = Calibration((0.0,) * len(CUES), 10.0)
_RIDGE = 0.02
_BIN_EDGES = (0, 0.25, 0.5, 0.7, 0.9, 0.97, 1)


@dataclass(frozen=True)
class Trials:
    """Windows for which the chain offered a rate. Where there was no heart, `true_bpm` is NaN."""

    cues: Floats
    bpm: Floats
    true_bpm: Floats

    @property
    def right(self) -> np.ndarray:
        return np.asarray(np.abs(self.bpm - self.true_bpm) <= np.maximum(5, self.true_bpm / 10))


def run_trials(model: Model, clips: Iterable[Clip]) -> Trials:
    """Run the fixed-point method on each clip, with its confidence switched off."""
    spec = track_plan(PROFILES["chest"], RATE_HZ, 1, model, _ALWAYS_ANSWER)
    traced: list[list[int]] = []

    def trace(stage: int, channel: int, values: Iterable[int]) -> None:
        if stage == _CUES_STAGE:
            traced.append(list(values))

    rows = []
    for clip in clips:
        traced.clear()
        events = run_plan(spec, clip.sound, trace)
        for rate, cues in zip([event for event in events if isinstance(event, Rate)], traced, strict=True):
            truth = true_bpm(clip, rate.start_ms / 1000, rate.end_ms / 1000)
            if rate.centi_bpm and truth is not None:
                rows.append([*np.divide(cues, ONE_Q10), rate.centi_bpm / 100, truth])
    table = np.reshape(rows, (-1, len(CUES) + 2))
    return Trials(table[:, :-2], table[:, -2], table[:, -1])


def true_bpm(clip: Clip, start_s: float, end_s: float) -> float | None:
    """NaN if the window holds no heart, and None if its labels are incomplete or its beats fill only part of it."""
    if not clip.known[int(start_s * RATE_HZ) : int(end_s * RATE_HZ)].mean() > 0.9:
        return None
    beats = clip.s1_s[(clip.s1_s >= start_s) & (clip.s1_s <= end_s)]
    if not len(beats):
        return float("nan")
    intervals = np.diff(beats)
    if intervals.sum() < 0.55 * (end_s - start_s) or intervals.max() > 1.8 * np.median(intervals):
        return None
    return float(60 / intervals.mean())


def fit(trials: Trials) -> Calibration:
    """Logistic regression, with a slight ridge so that it converges on few or separable windows."""
    design, right = np.column_stack([trials.cues, np.ones(len(trials.cues))]), trials.right

    def cost(weights: Floats) -> tuple[float, Floats]:
        logits = design @ weights
        value = np.sum(np.logaddexp(0, logits) - right * logits) + _RIDGE * weights @ weights
        return float(value), design.T @ (expit(logits) - right) + 2 * _RIDGE * weights

    *weights, bias = np.round(minimize(cost, np.zeros(design.shape[1]), jac=True, method="L-BFGS-B").x, 3).tolist()
    return Calibration(tuple(weights), bias)


def reliability(trials: Trials, calibration: Calibration) -> list[dict[str, float | None]]:
    """Error against confidence, in bins of confidence."""
    confidence = expit(trials.cues @ calibration.weights + calibration.bias)
    rows: list[dict[str, float | None]] = []
    for low, high in pairwise(_BIN_EDGES):
        inside = (confidence >= low) & (confidence < high)
        errors = np.abs(trials.bpm - trials.true_bpm)[inside & np.isfinite(trials.true_bpm)]
        if inside.any():
            row: dict[str, float | None] = {"from": low, "to": high, "windows": int(inside.sum())}
            row["confidence"] = round(float(confidence[inside].mean()), 3)
            row["right"] = round(float(trials.right[inside].mean()), 3)
            row["mae_bpm"] = round(float(errors.mean()), 2) if len(errors) else None
            rows.append(row)
    return rows
