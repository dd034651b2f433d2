"""Hypothesis strategies for the published methods' kernels: those that every board has, and those of Linux alone."""

import numpy as np
from hypothesis import strategies as st
from kernel_cases import case, pieces, seeds, values

from phonokit_reference import filters
from phonokit_reference.network.flatbuffer import Tensor
from phonokit_reference.papers import design, plans
from phonokit_reference.papers.settings import CwtSettings
from phonokit_reference.papers.unet_plan import spectrogram_spec
from phonokit_reference.tables import array, resampler_spec, table


def signal(samples):
    return {"signal": table(samples)}


@st.composite
def downmix(draw):
    channels = draw(st.integers(1, 3))
    return case("Downmix", [channels], [[table(draw(values(40 * channels)), (2,)), 7, 33]] * 2)


@st.composite
def upsampler(draw):
    rate, to_hz = draw(st.sampled_from([(1000, 4000), (2205, 4000), (1000, 2205), (4000, 2205)]))
    spec = resampler_spec(filters.resampler(rate, to_hz), rate)
    samples = draw(values(spec["tick_samples"], worst=array(spec["taps"]).reshape(spec["up"], -1)[spec["up"] // 2]))
    return case("Resampler", [spec], pieces(draw(seeds), samples, spec["tick_samples"]))


@st.composite
def moments(draw):
    return case("Moments", [], [[draw(values(800))], [draw(values(40))]])


@st.composite
def window(draw):
    hop = draw(st.integers(1, 4))
    spec, calls = {"tick_samples": 20, "length_ticks": 4, "hop_ticks": hop, "size": 96}, []
    for ticks in (4, hop, hop - 1 if hop < 4 else 1):
        calls += [[draw(values(20))] for _ in range(ticks)]
        scaling = st.sampled_from([-32768, 0, 32767]), st.sampled_from([1, 9000, 16383]), st.sampled_from([0, 7, 20])
        calls.append(["close", *map(draw, scaling)])
    return case("Window", [spec], calls)


@st.composite
def circular(draw):
    taps = design.gaussian(draw(st.sampled_from([2, 10, 40])))
    count = draw(st.sampled_from([8, 128, 130, 700]))
    spec = plans.circular_spec(taps[None], len(taps) // 2)
    return case("Circular", [spec], [["apply", signal(draw(values(count))), 1]])


@st.composite
def transform(draw):
    spec = plans.transform_spec(draw(st.sampled_from(["coif4", "haar", "db3", "db16"])), 3)
    count, level = draw(st.sampled_from([8, 264, 800])), draw(st.integers(1, 3))
    forward, inverse = (array(spec[name]["taps"]).reshape(2, -1)[1] for name in ("analysis", "synthesis"))
    limit = draw(st.sampled_from([0, 2, 9000, 70_000]))
    calls = [
        ["forward", signal(draw(values(count, worst=forward)))],
        ["inverse", signal(draw(values(count, worst=inverse)))],
        ["spread", signal(draw(values(count))), level],
        ["shrink", signal(draw(values(count))), level, limit],
        ["remove", signal(draw(values(count))), level, draw(st.sampled_from([-300, 0, 1])), limit],
    ]
    return case("Transform", [spec], calls)


@st.composite
def peak_finder(draw):
    samples = signal(draw(values(300, *draw(st.sampled_from([(-32768, 32767), (-1, 3)])))))
    height, distance = draw(st.sampled_from([0, 2, 20_000])), draw(st.sampled_from([1, 7, 40, 300]))
    return case("PeakFinder", [], [["total", samples], ["find", samples, height, distance]])


@st.composite
def fourier(draw):
    size = draw(st.sampled_from([256, 256, 1024]))
    calls = [["envelope", signal(draw(values(size)))], ["spectrum", signal(draw(values(size - 24, 0, 32767))), 100]]
    return case("Fourier", [plans.fourier_spec(size)], calls)


@st.composite
def meyer_bank(draw):
    spec = plans.cwt_plan(CwtSettings(filters=3), 2205)["bank"]
    return case("MeyerBank", [spec], [[draw(values(441, worst=array(spec["filters"][0]["taps"])))] for _ in range(2)])


@st.composite
def high_pass(draw):
    spec = plans.cwt_plan(CwtSettings(filters=1, highpass_hz=draw(st.sampled_from([5, 40, 100]))), 2205)["highpass"]
    return case("HighPass", [spec], [[draw(values(441, 0, 1 << 30, array(spec["taps"])))] for _ in range(2)])


@st.composite
def clips(draw):
    return case("Clips", [draw(st.sampled_from([100, 500, 2000]))], [[draw(values(200))] for _ in range(21)])


@st.composite
def band_pass(draw):
    return case("BandPass", [{"response": table(draw(values(2000, -1 << 15, 1 << 15)))}], [[draw(values(2000))]])


def unit_spectrogram(rounds):
    """For a model whose pixels span 0 to 1."""
    scale = Tensor((), "int8", np.float32([1 / 255]), -128, None)
    return spectrogram_spec(scale, scale, rounds)


@st.composite
def log_mel(draw):
    return case("LogMel", [unit_spectrogram(0)], [[draw(values(2000, -1 << 22, 1 << 22)) >> draw(st.integers(0, 14))]])


@st.composite
def griffin_lim(draw):
    return case("GriffinLim", [unit_spectrogram(draw(st.integers(0, 2)))], [[draw(values(4096, -128, 127))]])


@st.composite
def overlap(draw):
    calls = [[draw(values(2000))] for _ in range(draw(st.integers(0, 5)))]
    return case("Overlap", [draw(st.sampled_from([100, 500, 700, 2000]))], [*calls, ["finish"]])


PAPER_STRATEGIES = {
    make.__name__: make()
    for make in (downmix, upsampler, moments, window, circular, transform, peak_finder, fourier, meyer_bank, high_pass)
}
LINUX_STRATEGIES = {make.__name__: make() for make in (clips, band_pass, log_mel, griffin_lim, overlap)}
