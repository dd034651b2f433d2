"""One recording's scores, from those of its segments and stethoscopes."""

from collections.abc import Sequence

import numpy as np

from phonokit_core.classifiers import CERTAIN
from phonokit_core.events import Scores


def mean_scores(segments: Sequence[Scores], method: str) -> list[float]:
    """Screening averages over heart cycles, and `sounds` over time. Nothing, if no segment has scores."""
    scored = [segment for segment in segments if segment.scores]
    if not scored:
        return []
    weights = [each.end_ms - each.start_ms if method == "sounds" else each.cycles for each in scored]
    mean = np.average([segment.scores for segment in scored], axis=0, weights=weights)
    return [round(float(score) / CERTAIN, 4) for score in mean]
