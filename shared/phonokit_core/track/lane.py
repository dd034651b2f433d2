"""What `track` does for each channel."""

from phonokit_core.streaming import NO_VALUES, TICKS_PER_S
from phonokit_core.track import OUTPUTS, RATE_HZ
from phonokit_core.track.contact import Contact

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Kernels, Plan, Tracer, Values

_METER, _BANDS, _PROBABILITY = 0, 4, 8  # In `Track.STAGES`.


class Lane:
    """One channel's kernels, from its samples to the probabilities of S1 and S2."""

    def __init__(self, plan: "Plan", kernels: "Kernels", channel: int, trace: "Tracer | None", piece: int) -> None:
        self.channel = channel
        self._trace = trace
        self._meter = kernels.Meter(plan["rate_hz"] // TICKS_PER_S)
        tick = RATE_HZ // TICKS_PER_S
        self._resampler = kernels.Resampler(plan["resampler"], piece) if "resampler" in plan else kernels.Ticks(tick)
        self._decimator = kernels.Resampler(plan["decimator"])
        self._bands = kernels.Bands(plan["bands"])
        self._features = kernels.Features(plan["features"])
        self._network = kernels.Network(plan["network"])
        self._probability = kernels.Probability(plan["probability"], OUTPUTS if "context" in plan else 2)
        self.contact = Contact(plan["rate_hz"] // TICKS_PER_S, plan["sealed"])
        self._sound = self.low = self.extremes = self.means = self.evidence = NO_VALUES
        self.outputs = self.probability = NO_VALUES

    def push(self, samples: "Values") -> None:
        self.extremes = self._meter.push(samples)
        self._sound = self._resampler.push(samples)

    def decimate(self) -> None:
        """Make the 250 Hz copy of the ticks that the last samples completed."""
        self.low = self._decimator.push(self._sound)
        if self._trace:
            self._trace_stages(self._trace, _METER, self.extremes, self._sound, self.low)

    def detect(self) -> None:
        """Find the probabilities for those ticks. Two ears are blended in between, through `low`."""
        levels = self._bands.push(self._sound, self.low)
        features, self.means = self._features.push(levels)
        self.outputs = self._network.push(features)
        self.probability, self.evidence = self._probability.push(self.outputs)
        if self._trace:
            self._trace_stages(self._trace, _BANDS, levels, features, self.means, self.outputs)
            self._trace_stages(self._trace, _PROBABILITY, self.probability, self.evidence)

    def _trace_stages(self, trace: "Tracer", first: int, *outputs: "Values") -> None:
        for stage, values in enumerate(outputs, first):
            trace(stage, self.channel, values)
