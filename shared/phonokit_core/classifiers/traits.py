"""`sounds` and `screening`: a small network on a segment's traits, which are engineered features.

band levels -> their percentiles; their means over each phase of each cycle; the beats' rhythm -> traits -> network
"""

from array import array

from phonokit_core.classifiers import BANDS, BIN_BITS, DELAY_FRAMES, FRAME_MS, HEART_BANDS, PERCENTILES, SEGMENT_MS
from phonokit_core.classifiers.classifier import FIRST_STAGES, Classifier, Scorer
from phonokit_core.integers import div_round
from phonokit_core.track import SHORTEST_INTERVAL_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.events import Beat
    from phonokit_core.protocols import Kernels, Plan, StageTracer, Values

S1, EARLY_SYSTOLE, MID_SYSTOLE, LATE_SYSTOLE, S2, EARLY_DIASTOLE, MID_DIASTOLE, LATE_DIASTOLE = range(8)
PHASES = 8
BAND_TRAITS, THUMP_TRAITS, RHYTHM_TRAITS = (5 + PHASES) * BANDS, 13, 17
TRAITS = BAND_TRAITS + THUMP_TRAITS + RHYTHM_TRAITS
USUAL_INTERVAL_MS, USUAL_SYSTOLE_MS, USUAL_CLIP_MS = 600, 280, 5000
SURE_PERCENT = 40  # A beat with this much confidence can count as premature.
ONE = 256  # Every trait is Q8.

_LEVELS, _TRAITS, _LOGITS = range(3)
_THUMP = BANDS  # Where a span's loudest frame follows its means.
_CYCLE_BYTES = PHASES * (BANDS + 1)
_MOST_BEATS = SEGMENT_MS // SHORTEST_INTERVAL_MS + 1


def phases(s1_ms: int, s2_ms: "int | None", next_ms: int) -> "list[tuple[int, int]]":
    """Each phase's start and end. An S2 that was not heard is put where it usually falls."""
    s2_ms = s2_ms or s1_ms + min((next_ms - s1_ms) // 2, 150 + (next_ms - s1_ms) // 5)
    systole, diastole = s2_ms - s1_ms, next_ms - s2_ms
    a, b = s1_ms + min(70, systole * 3 // 10), s2_ms - min(50, systole // 4)
    c, d = s2_ms + min(70, diastole * 3 // 10), next_ms - min(60, diastole // 4)
    third, edge = (b - a) // 3, min(110, (d - c) // 3)
    quiet = (a, a + third), (a + third, b - third), (b - third, b), (c, c + edge), (c + edge, d - edge), (d - edge, d)
    return [(s1_ms - 30, s1_ms + 40)] + list(quiet[:3]) + [(s2_ms - 25, s2_ms + 35)] + list(quiet[3:])


class Traits(Scorer):
    def __init__(self, plan: "Plan", kernels: "Kernels", traced: "StageTracer") -> None:
        super().__init__(plan, kernels, traced)
        self._levels = kernels.Levels()
        self._bands = kernels.Bands(plan["bands"])
        self._network = kernels.Network(plan["network"])
        self._means, self._gains = plan["means"], plan["gains_q16"]
        # Allocated once: many small objects that last for 15 s would leave a board's heap in shreds.
        self._cycles = bytearray(_MOST_BEATS * _CYCLE_BYTES)
        self._beats = array("h", range(3 * _MOST_BEATS))
        self._cycle_bytes = self._beat_values = 0

    def push(self, sound: "Values", low: "Values", ecg: "Values") -> None:
        self._levels.push(self._traced(_LEVELS, self._bands.push(sound, low)))

    def count(self, start_ms: int, end_ms: int) -> None:
        self._levels.count(_frame(start_ms), _frame(end_ms))

    def add_beat(self, beat: "Beat", before: "Beat | None") -> None:
        for value in (beat.s2_ms - beat.s1_ms if beat.s2_ms else 0, beat.interval_ms or 0, beat.confidence):
            self._beats[self._beat_values] = value
            self._beat_values += 1
        if not before:
            return
        for start_ms, end_ms in phases(before.s1_ms, before.s2_ms, beat.s1_ms):
            first = _frame(max(0, start_ms))
            for value in self._levels.span(first, max(first + 1, _frame(end_ms))):
                self._cycles[self._cycle_bytes] = value
                self._cycle_bytes += 1

    def close(self, heard_ms: int) -> "list[int]":
        levels = [level << BIN_BITS for level in self._levels.percentiles()]
        quantiles = [levels[at * BANDS : (at + 1) * BANDS] for at in range(len(PERCENTILES))]
        beats = [[self._beats[at] for at in range(column, self._beat_values, 3)] for column in range(3)]
        traits = _spectrum(*quantiles) + _cycle(memoryview(self._cycles)[: self._cycle_bytes], quantiles[0])
        traits += _rhythm(beats[0], beats[1], beats[2], max(1, heard_ms))
        self._cycle_bytes = self._beat_values = 0
        inputs = self._traced(_TRAITS, array("i", traits))
        for at, (mean, gain_q16) in enumerate(zip(self._means.values(), self._gains.values())):
            inputs[at] = max(-128, min(127, div_round((traits[at] - mean) * gain_q16, 1 << 16)))
        return self._softmax(self._traced(_LOGITS, self._network.push(inputs)))


class TraitClassifier(Classifier):
    KERNELS = ("Meter", "Bands", "Network", "Peaks", "Packer", "Levels")
    STAGES = FIRST_STAGES + (("levels", BANDS * 1000 // FRAME_MS), ("traits", 0), ("logits", 0))
    SCORER = Traits


def _frame(time_ms: int) -> int:
    return time_ms // FRAME_MS + DELAY_FRAMES


def _spectrum(floor: "list[int]", middle: "list[int]", top: "list[int]", peak: "list[int]") -> "list[int]":
    loudest = [max(top[:HEART_BANDS])] * BANDS
    pairs = (floor, loudest), (middle, floor), (top, middle), (peak, top), (top, loudest)
    return [a - b for upper, lower in pairs for a, b in zip(upper, lower)]


def _cycle(cycles: memoryview, floor: "list[int]") -> "list[int]":
    if not len(cycles):
        return [0] * (PHASES * BANDS + THUMP_TRAITS)

    def column(phase: int, value: int) -> "list[int]":
        return [cycles[at] << BIN_BITS for at in range(phase * (BANDS + 1) + value, len(cycles), _CYCLE_BYTES)]

    traits, quiet = [], [_median(column(MID_DIASTOLE, band)) for band in range(BANDS)]
    for phase in range(PHASES):
        for band in range(BANDS):
            traits.append(_median(column(phase, band)) - (floor if phase == MID_DIASTOLE else quiet)[band])

    sounds = [column(phase, _THUMP) for phase in (S1, S2)]
    between = [column(phase, _THUMP) for phase in (MID_SYSTOLE, EARLY_DIASTOLE, MID_DIASTOLE, LATE_DIASTOLE)]
    usual = _median([(first + second) >> 1 for first, second in zip(*sounds)])
    strays = [max(each) for each in zip(*between)]
    traits += [choose(each) - usual for choose in (_median, max) for each in between] + [max(strays) - _median(strays)]
    return traits + [choose(each) - _median(each) for choose in (max, min) for each in sounds]


def _rhythm(to_s2: "list[int]", since_last: "list[int]", percents: "list[int]", heard_ms: int) -> "list[int]":
    """For each beat: its systole and its interval, 0 where unknown, and its confidence."""
    series = since_last[1:]
    intervals = [interval for interval in series if interval]
    usual = _median(intervals or [USUAL_INTERVAL_MS])
    departures = [_change(interval, usual) for interval in intervals] or [0]
    steps = [_change(second, first) for first, second in zip(series, series[1:]) if first and second] or [0]
    sizes = [abs(step) for step in steps]
    systoles = [systole for systole in to_s2 if systole]
    strengths = [percent * ONE // 100 for percent in percents] or [0]
    sure = [at for at in range(1, len(series) - 1) if min(percents[at : at + 3]) >= SURE_PERCENT]
    return [
        min(departures),
        max(departures),
        min(steps),
        max(steps),
        _median(sizes),
        max(sizes) - _median(sizes),
        ONE * min(3, len(series) - len(intervals)) // 3,
        _change(heard_ms, USUAL_CLIP_MS),
        sum(strengths) // len(strengths),
        min(strengths),
        _median(strengths),
        ONE * sum(intervals) // heard_ms,
        ONE * len(systoles) // max(1, len(to_s2)),
        _change(usual, USUAL_INTERVAL_MS),
        _change(_median(systoles or [USUAL_SYSTOLE_MS]), USUAL_SYSTOLE_MS),
        0 if intervals else ONE,
        max([0] + [_earliness(*series[at - 1 : at + 2]) for at in sure]),
    ]


def _earliness(before: int, interval: int, after: int) -> int:
    """How far an interval falls short of the one before it, if a pause follows."""
    if not (before and interval):
        return 0
    return min(_change(before, interval), _change(after, interval) * 2 // 3 if after else ONE)


def _change(value: int, usual: int) -> int:
    """The difference over the mean."""
    return 2 * ONE * (value - usual) // (value + usual)


def _median(values: "list[int]") -> int:
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) >> 1
