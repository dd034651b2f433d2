"""Hypothesis strategies for each kernel's input, random and extreme, and the reference's answers."""

import kernel_driver
import numpy as np
from hypothesis import strategies as st

from phonokit_core import plan
from phonokit_reference import filters, kernels
from phonokit_reference.profiles import SENSOR_RATES_HZ
from phonokit_reference.tables import array, resampler_spec, table
from phonokit_reference.track_model import TIMING
from phonokit_reference.track_plan import bands_spec, timing_spec

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@st.composite
def values(draw, count, low=-32768, high=32767, worst=None):
    """`worst` is the pattern of signs that drives a filter hardest."""
    rng, kind = draw(seeds), draw(st.sampled_from(["random", "rails", "worst", "square", "constant", "quiet"]))
    if kind == "worst" and worst is not None:
        return np.resize(np.where(worst * rng.choice([-1, 1]) > 0, high, low), count)
    if kind == "square":
        return np.where(np.arange(count) // rng.integers(1, 90) % 2, high, low)
    if kind == "constant":
        return np.full(count, rng.choice([low, high, max(low, 0)]))
    if kind == "quiet":
        return np.clip(rng.integers(-3, 4, count) + rng.choice([low, high, 0]), low, high)
    return rng.choice([low, high], count) if kind == "rails" else rng.integers(low, high + 1, count)


def case(kernel, arguments, calls):
    calls = [[table(part) if isinstance(part, np.ndarray) else part for part in call] for call in calls]
    return plan.encode({"kernel": kernel, "arguments": arguments, "calls": calls})


def expected(encoded):
    return kernel_driver.run(kernels, encoded, lambda _, found: np.array(found, np.int64))


def pieces(rng, samples, tick):
    """Cut as the method does: at most 256 samples, and never across the end of a tick."""
    for whole in samples.reshape(-1, tick):
        while len(whole):
            size = rng.integers(100, 257) if rng.random() < 0.8 else 1
            yield [whole[:size]]
            whole = whole[size:]


@st.composite
def splitter(draw):
    channels = draw(st.integers(1, 4))
    samples = table(draw(values(40 * channels)), (2,))
    return case("Splitter", [channels], [[samples, 7, 33, channel] for channel in range(channels)])


@st.composite
def ticks(draw):
    return case("Ticks", [200], pieces(draw(seeds), draw(values(400)), 200))


@st.composite
def meter(draw):
    samples = np.concatenate([draw(values(441)), draw(values(441, -16385, 16384))])
    return case("Meter", [441], pieces(draw(seeds), samples, 441))


@st.composite
def resampler(draw):
    rate = draw(st.sampled_from(SENSOR_RATES_HZ))
    spec = resampler_spec(filters.decimator() if rate == 1000 else filters.resampler(rate), rate)
    tick, worst = spec["tick_samples"], array(spec["taps"]).reshape(spec["up"], -1)[0]
    samples = draw(values(tick * (2 if rate < 8000 else 1), worst=worst))
    return case("Resampler", [spec], pieces(draw(seeds), samples, tick))


@st.composite
def blend(draw):
    left, unrelated = draw(values(900)), draw(values(900))
    right = draw(st.sampled_from([left, ~left, left >> 4, unrelated, (left + unrelated) >> 1]))
    return case("Blend", [], zip(left.reshape(18, -1), right.reshape(18, -1), strict=True))


@st.composite
def bands(draw):
    spec = bands_spec()
    worst = array(draw(st.sampled_from(spec["bank"]))["taps"]).reshape(2, -1)[draw(st.integers(0, 1))]
    sound, low = draw(values(600, worst=worst)), draw(values(150, worst=worst))
    return case("Bands", [spec], zip(sound.reshape(3, -1), low.reshape(3, -1), strict=True))


@st.composite
def features(draw):
    spec = {"gain_q16": draw(st.sampled_from([1, 5440, 699_050])), "zero": draw(st.integers(-128, 127))}
    levels = np.concatenate([draw(values(7 * 80, 1280, 6400)) for _ in range(2)])
    return case("Features", [spec], [[tick] for tick in levels.reshape(-1, 80)])


@st.composite
def probability(draw):
    outputs, first = draw(st.sampled_from([(2, 0), (5, 0), (5, 2)]))
    spec = {"values": table(draw(values(256, 0, 1024)))}
    return case("Probability", [spec, outputs, first], [[draw(values(10 * outputs, -128, 127))]])


@st.composite
def template(draw):
    """The sound goes once around the device's ring, and the last beat lies at the far end of it."""
    spec, rng = timing_spec(TIMING), draw(seeds)
    sound = np.concatenate([draw(values(600, worst=array(spec["taps"]))) for _ in range(2)])
    calls = [[tick] for tick in sound.reshape(-1, 50)]
    for count, first in enumerate([*rng.integers(176, 1090, 3).tolist(), 176], 1):
        calls += [["match", first], ["learn", int(rng.integers(8, 505)), count]]
    return case("Template", [spec], calls)


@st.composite
def mixer(draw):
    weights = draw(st.lists(st.integers(0, 4096), min_size=1, max_size=3))
    return case("Mixer", [], [[weights, *(draw(values(20, 0, 1024)) for _ in weights)]] * 2)


@st.composite
def peaks(draw):
    calls = [[draw(values(20, 0, draw(st.sampled_from([3, 50, 1024]))))] for _ in range(5)]
    return case("Peaks", [{"lowest": draw(st.sampled_from([1, 40]))}], calls)


def _scaling(rng, count, shifts):
    multipliers = rng.choice(
        [1 << 30, (1 << 31) - 1, 0x7FFF8000, 0x40007FFF, *rng.integers(1 << 30, 1 << 31, 6)], count
    )
    low, high = sorted(rng.choice([-128, -128, 127, 127, *rng.integers(-128, 128, 2)], 2, replace=False).tolist())
    zero = int(rng.choice([low, 0, rng.integers(-128, 128)]))
    return {"multipliers": table(multipliers), "shifts": table(shifts), "range": [zero, low, high]}


def _network(draw, layer, width, outputs, history, rows=4):
    streams = [
        {"size": 2 * rows * width, "history": history, "fill": table([draw(st.integers(-128, 127))])},
        {"size": outputs, "history": 0, "fill": table([0])},
    ]
    spec = {"streams": streams, "layers": [layer | {"output": 1}], "output": [1, 0], "lead": draw(st.integers(0, 3))}
    return case("Network", [spec], [[draw(values(streams[0]["size"], -128, 127))] for _ in range(3)])


@st.composite
def convolution(draw):
    rng = draw(seeds)
    taps, width, outputs, dilation = (draw(st.integers(1, most)) for most in (4, 23, 6, 3))
    # Shifts that keep outputs in range, so that rounding shows; with the largest biases that a plan may hold.
    huge = draw(st.booleans())
    if huge:
        bias = rng.choice([-1, 1], outputs) * rng.integers(1 << 30, 2_140_000_000, outputs)
    else:
        bias = rng.integers(-3000, 3000, outputs)
    shifts = rng.choice([-24, -25, -31] if huge else [-11, -10, -9, -8, -1, 0, 2], outputs)
    history = (taps - 1) * dilation * width
    layer = {"kind": "convolution", "taps": taps, "width": width, "row_step": 2 * width, "tap_step": dilation * width}
    layer |= {"weights": table(draw(values(outputs * taps * width, -127, 127))), "bias": table(bias)}
    layer |= {"reads": [[0, -history]]} | _scaling(rng, outputs, shifts)
    rows = draw(st.integers(1, 11))
    return _network(draw, layer, width, rows * outputs, history, rows)


@st.composite
def addition(draw):
    rng = draw(seeds)
    terms = [[int(rng.integers(-128, 128)), int(rng.integers(1 << 30, 1 << 31)), -int(rng.integers(1, 9))]]
    terms.append([int(rng.choice([-128, 0, 127])), 1 << 30, 0])
    layer = {"kind": "add", "terms": terms, "reads": [[0, 0], [0, -9]]} | _scaling(rng, 1, [rng.integers(-21, -17)])
    return _network(draw, layer, 9, 72, 9)


@st.composite
def lookup(draw):
    layer = {"kind": "lookup", "values": table(draw(values(256, -128, 127))), "reads": [[0, -5]]}
    return _network(draw, layer, 5, 40, 5)


@st.composite
def conditioning(draw):
    """No kernel, and the reference has none: its plain form is tested with the sensors."""
    rails = np.resize([32751, 32752, -32752, -32753, 15, 16, -16, -17], 120)
    blocks = [table(draw(values(120) | st.just(np.roll(rails, draw(st.integers(0, 1))))), (2,)) for _ in range(3)]
    arguments = [draw(st.integers(0, most)) for most in (2, 1, 48)]
    return case("Conditioner", arguments, [[block] for block in blocks])


STRATEGIES = {
    make.__name__: make()
    for make in (
        *(splitter, ticks, meter, resampler, blend, bands, features, probability, mixer, peaks, template),
        *(convolution, addition, lookup),
    )
}
