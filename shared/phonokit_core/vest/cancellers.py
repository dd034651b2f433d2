"""The denoisers, as methods whose events are the cleaned sound."""

from phonokit_core.events import Sound
from phonokit_core.papers.intake import to_rate
from phonokit_core.streaming import Stream
from phonokit_core.vest import RATE_HZ, TICK_SAMPLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import ClassVar

    from phonokit_core.protocols import Buffer, Canceller, Events, Kernels, Plan, Tracer, Values

INTAKE, CLEANED, SOLUTION = range(3)


class Denoiser(Stream):
    """Each stethoscope has a canceller. It takes a tick of the heart and of the noise, and gives what is clean so far.

    The sound that comes out is as long as what went in, and aligned with it.
    """

    STAGES: "ClassVar[tuple[tuple[str, int], ...]]" = (("intake", RATE_HZ), ("cleaned", RATE_HZ))

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace)
        self._hearts = plan["hearts"]
        self._noises = plan["noises"]
        self._splitter = kernels.Splitter(self._channels)
        self._resamplers = [to_rate(plan, kernels, RATE_HZ) for _ in range(self._channels)]
        self._cancellers = [self._canceller(plan, kernels, heart) for heart in range(self._hearts)]
        self._packer = kernels.Packer()
        self._silence = self._packer.silence()
        self._sounds: list[Values] = []
        self._delay_ms = plan["delay_ms"]
        self._position = -self._delay_ms * RATE_HZ // 1000  # Negative while the resampler's delay passes.
        self._length: int | None = None  # The sound's length at 2 kHz, once it has ended.

    def finish(self) -> "Events":
        self._length = self._ticks * TICK_SAMPLES + self._filled * RATE_HZ // self.rate_hz
        late = -(-(self._filled + self._delay_ms * self.rate_hz // 1000) // self._tick_samples)
        events = self._hold(late * self._tick_samples - self._filled)
        self._output([canceller.finish() for canceller in self._cancellers], events)
        return events

    def _canceller(self, plan: "Plan", kernels: "Kernels", heart: int) -> "Canceller":
        raise NotImplementedError

    def _take(self, samples: "Buffer", at: int, size: int) -> None:
        take = self._splitter.take
        self._sounds = [each.push(take(samples, at, size, channel)) for channel, each in enumerate(self._resamplers)]

    def _decide(self, ticks: int, events: "Events") -> None:
        for at in range(0, ticks * TICK_SAMPLES, TICK_SAMPLES):
            sounds = [self._traced(INTAKE, sound[at : at + TICK_SAMPLES], i) for i, sound in enumerate(self._sounds)]
            self._tick(sounds, events)

    def _tick(self, sounds: "list[Values]", events: "Events") -> None:
        # A stethoscope with no noise microphone is given silence for one, and so stays as it is.
        noises = sounds[self._hearts : self._hearts + self._noises] + [self._silence] * self._hearts
        self._gaps.forget(self._now_ms())  # The cleaned sound has no intervals.
        self._output([each.push(sounds[i], noises[i]) for i, each in enumerate(self._cancellers)], events)

    def _output(self, cleaned: "list[Values]", events: "Events") -> None:
        for heart, sound in enumerate(cleaned):
            self._traced(CLEANED, sound, heart)
        count, step = len(cleaned[0]), TICK_SAMPLES // self._hearts
        end = count if self._length is None else min(count, self._length - self._position)
        for at in range(max(0, -self._position), end, step):
            self._emit(self._packer.pack([sound[at : min(at + step, end)] for sound in cleaned]), events)
        self._position += count

    def _emit(self, samples: bytes, events: "Events") -> None:
        events.append(Sound(samples))


class Nlms(Denoiser):
    """The paper's equations 1 and 2."""

    KERNELS = ("Resampler", "Packer", "Nlms")

    def _canceller(self, plan: "Plan", kernels: "Kernels", heart: int) -> "Canceller":
        return kernels.Nlms(plan["nlms"])


class Subband(Denoiser):
    """What the paper proposes: a filter for each narrow band. Linux only."""

    KERNELS = ("Resampler", "Packer", "Subband")

    def _canceller(self, plan: "Plan", kernels: "Kernels", heart: int) -> "Canceller":
        return kernels.Subband(plan["subband"])
