"""From one tick of sound to the network's input."""

from phonokit_core.streaming import TICKS_PER_S
from phonokit_core.track import BANDS, FEATURE_LIMIT, FEATURES, LOW_TICK_SAMPLES, MEAN_FRAMES, RATE_HZ, TICK_FRAMES
from phonokit_device.kernels import loops
from phonokit_device.kernels.buffers import filter_taps, halves, settings, shared, words
from phonokit_device.kernels.intake import Delay
from phonokit_device.kernels.products import correlate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_core.plan import Spec

_TICK_SAMPLES = RATE_HZ // TICKS_PER_S, LOW_TICK_SAMPLES


class Bands:
    def __init__(self, spec: "Spec") -> None:
        sizes = [size * spec["tick_frames"] for size in spec.get("frame_samples", ())] or _TICK_SAMPLES
        self._delays = [Delay(history, size) for history, size in zip(spec["histories"], sizes)]
        self._bank, self._pairs, self._out = shared(spec, _build_bank)

    def push(self, sound: "Any", low: "Any") -> "Any":
        self._delays[0].push(sound)
        self._delays[1].push(low)
        pairs, out = self._pairs, self._out
        for source, start, taps, windows, levels in self._bank:
            windows[0], windows[2] = start, 0
            correlate(self._delays[source].values, taps, pairs, windows)
            loops.log_amplitude(pairs, out, levels)
        return out


def _build_bank(spec: "Spec") -> "tuple[list[Any], Any, Any]":
    bank, count, frames = [], len(spec["bank"]), spec.get("tick_frames", TICK_FRAMES)
    pairs = words(2 * frames * max(band["points"] for band in spec["bank"]))
    for index in range(count):
        band = spec["bank"].pop(0)  # Freed as soon as it is built.
        start, points = spec["histories"][band["source"]] + band["start"], band["points"]
        # The two rows take turns, and the window moves on when they wrap.
        limit = start + frames * points * band["hop"]
        windows = settings(start, 0, 0, limit, len(band["taps"]) // 2, 0, 1, 2, band["hop"])
        levels = settings(index, count, frames, points, spec["floor"])
        bank.append((band["source"], start, filter_taps(band), windows, levels))
    return bank, pairs, words(frames * count)


class Features:
    def __init__(self, spec: "Spec") -> None:
        self._ring = halves(MEAN_FRAMES * BANDS)
        self._totals = words(BANDS)
        self._means = words(BANDS)
        self._out = shared(spec, lambda _: words(TICK_FRAMES * FEATURES))
        self._p = settings(0, 0, MEAN_FRAMES, BANDS, TICK_FRAMES, FEATURE_LIMIT << 8, spec["gain_q16"], spec["zero"])

    def push(self, levels: "Any") -> "tuple[Any, Any]":
        loops.normalise(levels, self._out, self._ring, self._totals, self._means, self._p)
        return self._out, self._means
