"""The network's two slow outputs: whether there is a heart at all, and the period at which it beats."""

from array import array

from phonokit_core.track import HEART, OUTPUTS, PERIOD, TICK_FRAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from phonokit_core.protocols import Part, Values


class Context:
    """They are read once a tick, from its last frame. `heart_q10` grows from 0 to 1 with the log odds of a heart."""

    def __init__(self, spec: "Part") -> None:
        self._hearts, self._periods = array("h", spec["hearts"].values()), array("h", spec["periods"].values())
        self.heart_q10 = self.period_ms = 0

    def read(self, outputs: "Sequence[Values]", weights_q12: "Sequence[int]", tick: int) -> None:
        """The weighted mean of the channels' int8 outputs, rounded half up, is looked up in the plan's tables."""
        at, heart, period = (tick + 1) * TICK_FRAMES * OUTPUTS - OUTPUTS, 2048, 2048
        for channel in range(len(outputs)):
            heart += weights_q12[channel] * int(outputs[channel][at + HEART])
            period += weights_q12[channel] * int(outputs[channel][at + PERIOD])
        self.heart_q10, self.period_ms = self._hearts[128 + (heart >> 12)], self._periods[128 + (period >> 12)]
