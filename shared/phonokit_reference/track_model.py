"""What `track` asks of a model, and the settings that turn its output into beats."""

import json
from dataclasses import asdict, dataclass
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from phonokit_core import track as grid
from phonokit_core.errors import PhonokitError
from phonokit_core.track import FEATURES, OUTPUTS, TICK_FRAMES
from phonokit_core.track.windows import CUES, FIRST_CUES
from phonokit_reference.filters import Floats
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.network.graph import Graph, stream_graph

CALIBRATION_KEY = "phonokit.track"
CALIBRATION_VERSION = 2
_CUE_COUNTS = {1: FIRST_CUES, 2: len(CUES)}
LEAST_CONFIDENCE = 0.3
_HEART_LOGIT_LIMIT = 6


@dataclass(frozen=True)
class ChainSettings:
    """Scores are in nats. The model card says how the values were chosen."""

    lowest_peak: float = 0.03
    weakest_s2: float = 0.2
    softening: float = 0.048  # Keeps the log odds of a peak finite.
    reward: float = 1.25  # Added for each beat: a peak with these odds against it is worth nothing.
    slow: float = 0.2  # Added for each beat, per relative excess of its period over a typical one.
    doubt: float = 1.1  # Cost of the weakest beat, per second of period beyond the first. It fades with strength.
    slope: float = 4.1  # Cost of an interval, per relative departure from the period.
    cap: float = 6.0  # The most that an interval costs.
    miss: float = 1.7  # Cost of each beat passed over.
    slip: float = 2.0  # The most that passing over beats costs: the chain keeps its period and loses its phase.
    first: float = 1.1  # Cost of a chain's first interval, which has no period to agree with.
    restart: float = 5.1
    follow: float = 0.14  # How far the period moves towards each new interval. An error counts up to a quarter.
    beam: int = 6  # Chains kept for each peak.
    stray: float = 0  # Cost of each second, per relative departure of the period from the one that the network expects.
    clear: float = 0  # Added to the cost of passing over beats, between two beats of full strength.

    def gain(self, strength: ArrayLike) -> Floats:
        odds = np.add(strength, self.softening) / np.subtract(1 + self.softening, strength)
        return np.asarray(np.log(odds) + self.reward)


FIRST_CHAIN = ChainSettings()  # For a model with two outputs.
CHAIN = ChainSettings(reward=1.3, slope=3.4, stray=1.5, clear=1)


@dataclass(frozen=True)
class TimingSettings:
    """How the places at which the template fits are weighed. A score is a correlation, less the costs below."""

    unmatched: float = 0.13  # The score of the network's own time, in case no fit is the beat.
    boost: float = 0.02  # Times c / (1.05 - c), added to a correlation c. Near 1, a small lead is strong evidence.
    distance: float = 1.5  # Cost of lying 40 ms from the network's time. It grows with the square.
    rhythm: float = 0.33  # Cost of changing the interval by as much as is usual. At most twice this is paid.
    halving: float = 0.075  # A score that is lower by this has half the weight.
    blur: float = 0.4  # A fit's variance, over that of one sample's worth of noise at its correlation.
    network_ms: float = 18  # The error of the network's own time.
    memory: int = 16  # Beats in the template.


TIMING = TimingSettings()
EARLY_WEAKEST, EARLY_RATED = 0.3, 0.5  # The strength of an early beat, and the mean that a provisional rate needs.


@dataclass(frozen=True)
class Calibration:
    """A logistic regression from a window's cues to the chance that its rate is right. It travels in the model file."""

    weights: tuple[float, ...]
    bias: float

    def to_bytes(self) -> bytes:
        return json.dumps({"version": CALIBRATION_VERSION, **asdict(self)}).encode()


def read_calibration(model: Model) -> Calibration | None:
    if CALIBRATION_KEY not in model.metadata:
        return None
    try:
        stored = json.loads(model.metadata[CALIBRATION_KEY])
        if stored["version"] not in _CUE_COUNTS:
            raise PhonokitError(f"{model.name} was made by a newer phonokit. Update phonokit.")
        weights, bias = tuple(map(float, stored["weights"])), float(stored["bias"])
        plausible = all(isfinite(value) and abs(value) < 500 for value in (*weights, bias))
        if len(weights) != _CUE_COUNTS[stored["version"]] or not plausible:
            raise ValueError("implausible weights")
    except (KeyError, TypeError, ValueError) as error:
        raise PhonokitError(f"{model.name} has a damaged confidence calibration. Train it again.") from error
    return Calibration(weights, bias)


def track_graph(model: Model) -> Graph:
    """The model as a streaming graph, if it maps 16 features a frame to two outputs a frame, or to all five."""
    graph = stream_graph(model, TICK_FRAMES)
    first, last = (model.tensors[index].shape for index in (*model.inputs, *model.outputs))
    if first[-1] != FEATURES or last[-1] not in (2, OUTPUTS) or outputs_of(graph) != last[-1]:
        raise PhonokitError(
            f"{model.name} maps {first} to {last}. For track, export a model from (1, frames, {FEATURES}) "
            f"to (1, frames, 2) or (1, frames, {OUTPUTS}), as docs/reference/model-files.md describes."
        )
    return graph


def outputs_of(graph: Graph) -> int:
    """For each frame."""
    return graph.streams[graph.output.stream].size // TICK_FRAMES


def chain_for(graph: Graph) -> ChainSettings:
    return CHAIN if outputs_of(graph) == OUTPUTS else FIRST_CHAIN


def heart_cue(logits: Floats) -> Floats:
    return np.asarray(np.clip(0.5 + logits / (2 * _HEART_LOGIT_LIMIT), 0, 1))


def expected_ms(outputs: Floats) -> Floats:
    periods_ms = grid.TYPICAL_PERIOD_MS * 2 ** np.clip(outputs / grid.PERIOD_PER_OCTAVE, -2, 2)
    return np.asarray(np.clip(periods_ms, grid.SHORTEST_INTERVAL_MS, grid.LONGEST_INTERVAL_MS))
