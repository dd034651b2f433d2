"""`screening-cnn`: the classifier of Rong et al., section IV. Linux only.

each heart cycle: four bands of the sound, and the ECG -> 2,500 samples each -> the CNN -> scores, averaged over cycles
"""

from phonokit_core.classifiers import CYCLE_LEAD_MS
from phonokit_core.classifiers.classifier import FIRST_STAGES, Classifier, Scorer
from phonokit_core.integers import div_round

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.events import Beat
    from phonokit_core.protocols import Kernels, Plan, StageTracer, Values

_CYCLE, _LOGITS = range(2)


class Cnn(Scorer):
    def __init__(self, plan: "Plan", kernels: "Kernels", traced: "StageTracer") -> None:
        super().__init__(plan, kernels, traced)
        self._signals = [kernels.Cycles(spec) for spec in plan["signals"]]
        self._network = kernels.CycleNetwork(plan["network"])
        self._shift_ms = plan["delay_ms"] - CYCLE_LEAD_MS
        self._scores: list[list[int]] = []

    def push(self, sound: "Values", low: "Values", ecg: "Values") -> None:
        for signal, samples in zip(self._signals, (low, ecg)):
            signal.push(samples)

    def add_beat(self, beat: "Beat", before: "Beat | None") -> None:
        if before:
            span = before.s1_ms + self._shift_ms, beat.s1_ms + self._shift_ms
            inputs = [self._traced(_CYCLE, signal.cut(*span)) for signal in self._signals]
            self._scores.append(self._softmax(self._traced(_LOGITS, self._network.push(inputs))))

    def close(self, heard_ms: int) -> "list[int]":
        scores, self._scores = self._scores, []
        return [div_round(sum(column), len(column)) for column in zip(*scores)]


class CnnClassifier(Classifier):
    KERNELS = ("Meter", "Bands", "Network", "Peaks", "Packer", "Cycles")
    STAGES = FIRST_STAGES + (("cycle", 0), ("logits", 0))
    SCORER = Cnn
