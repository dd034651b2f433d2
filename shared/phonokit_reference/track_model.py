"""What `track` asks of a model, and the settings that turn its output into beats."""

import json
from dataclasses import asdict, dataclass
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from phonokit_core.errors import PhonokitError
from phonokit_core.track import FEATURES, TICK_FRAMES
from phonokit_core.track.windows import CUES
from phonokit_reference.filters import Floats
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.network.graph import Graph, stream_graph

CALIBRATION_KEY = "phonokit.track"
CALIBRATION_VERSION = 1
LEAST_CONFIDENCE = 0.3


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

    def gain(self, strength: ArrayLike) -> Floats:
        odds = np.add(strength, self.softening) / np.subtract(1 + self.softening, strength)
        return np.asarray(np.log(odds) + self.reward)


CHAIN = ChainSettings()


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
        if stored["version"] != CALIBRATION_VERSION:
            raise PhonokitError(f"{model.name} was made by a newer phonokit. Update phonokit.")
        weights, bias = tuple(map(float, stored["weights"])), float(stored["bias"])
        if len(weights) != len(CUES) or not all(isfinite(value) and abs(value) < 500 for value in (*weights, bias)):
            raise ValueError("implausible weights")
    except (KeyError, TypeError, ValueError) as error:
        raise PhonokitError(f"{model.name} has a damaged confidence calibration. Train it again.") from error
    return Calibration(weights, bias)


def track_graph(model: Model) -> Graph:
    """The model as a streaming graph, if it maps 16 features a frame to the logits of S1 and S2 in that frame."""
    graph = stream_graph(model, TICK_FRAMES)
    first, last = (model.tensors[index].shape for index in (*model.inputs, *model.outputs))
    if first[-1] != FEATURES or last[-1] != 2 or graph.streams[graph.output.stream].size != 2 * TICK_FRAMES:
        raise PhonokitError(
            f"{model.name} maps {first} to {last}. For track, export a model from (1, frames, {FEATURES}) "
            "to (1, frames, 2), as docs/reference/model-files.md describes."
        )
    return graph
