"""`track` on a vest. Linux only.

each stethoscope with its noise microphone -> `subband` -> `track`, which weighs them;  the ECG -> `ecg`
"""

from phonokit_core.track.method import Track
from phonokit_core.vest.cancellers import Subband
from phonokit_core.vest.ecg import Ecg

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Events, Kernels, Plan, Tracer, Values


class Vest(Subband):
    STAGES = Subband.STAGES + Track.STAGES + tuple(("ecg " + name, per_s) for name, per_s in Ecg.STAGES)

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace)

        def after(first: int) -> "Tracer | None":
            return (lambda stage, channel, values: trace(first + stage, channel, values)) if trace else None

        self._track = Track(plan["track"], kernels, after(len(Subband.STAGES)))
        self._ecg = Ecg(plan["ecg"], kernels, after(len(Subband.STAGES + Track.STAGES))) if "ecg" in plan else None

    def mark_gap(self, start_ms: int, end_ms: int) -> None:
        for inner in (self._track, self._ecg):
            if inner:
                inner.mark_gap(start_ms, end_ms)

    def report_early(self) -> bool:
        return self._track.report_early()

    def finish(self) -> "Events":
        return super().finish() + self._track.finish() + (self._ecg.finish() if self._ecg else [])

    def _tick(self, sounds: "list[Values]", events: "Events") -> None:
        super()._tick(sounds, events)
        if self._ecg and self._length is None:
            events += self._ecg.push(self._packer.pack(sounds[-1:]))

    def _emit(self, samples: bytes, events: "Events") -> None:
        events += self._track.push(samples)
