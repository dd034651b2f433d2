"""What the denoisers promise, on a simulated stethoscope in a noisy room."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from method_runs import both, run_in_blocks
from scipy import linalg
from vest_cases import in_a_room

import phonokit
from phonokit.analysis.pipelines import DENOISERS, find_denoiser, start_reference
from phonokit_core.vest import wiener
from phonokit_reference import kernels
from phonokit_reference.profiles import SENSOR_RATES_HZ

# The published NLMS settings leak too fast to cancel much.
TUNED = {"nlms": {"taps": 64, "leakage": 1e-6, "step": 0.01}}

each = pytest.mark.parametrize("method", DENOISERS)


def decibels(sound, against):
    return 10 * np.log10(np.sum(sound**2) / np.sum(against**2) + 1e-20)


def clean(method, sound, rate=2000, floating=False, **chosen):
    roles = "heart,noise"
    return phonokit.denoise(sound, rate=rate, method=method, channels=roles, floating=floating, settings=chosen).sound


@each
def test_noise_falls_and_fixed_point_follows_floating_point(method):
    sound = in_a_room(17)[1]
    fixed, floating = (clean(method, sound[:, :2], floating=f, **TUNED.get(method, {}))[:, 0] for f in (False, True))
    assert decibels((sound[:, 0] - sound[:, 2])[4000:], (fixed - sound[:, 2])[4000:]) > 14
    assert decibels(fixed - floating, floating) < -35


def test_the_published_nlms_follows_floating_point_though_it_leaks_only_every_eighth_sample():
    sound = in_a_room(4)[1][:, :2]
    fixed, floating = (clean("nlms", sound, floating=floating) for floating in (False, True))
    assert decibels(fixed - floating, floating) < -35


@both
@each
@pytest.mark.parametrize("rate", [*SENSOR_RATES_HZ, 44_100])
def test_the_output_is_aligned_and_at_the_inputs_scale(method, floating, rate):
    def tone(time_s):
        return 0.03 * np.sin(2 * np.pi * 37 * time_s) * np.sin(np.pi * time_s / 0.53) ** 2 + 0.01

    sound = np.column_stack([tone(np.arange(round(0.53 * rate)) / rate), np.zeros(round(0.53 * rate))])
    chosen = {} if method == "subband" else {"taps": 8}
    cleaned = clean(method, sound, rate, floating, **chosen)
    assert len(cleaned) == pytest.approx(1060, abs=1)
    assert cleaned[:, 0] == pytest.approx(tone(np.arange(len(cleaned)) / 2000), abs=0.0015)


@both
@each
@pytest.mark.parametrize("count", [0, 2, 400, 513])
def test_very_little_sound_comes_out_as_long_as_it_went_in(method, floating, count):
    assert clean(method, in_a_room(1)[1][:count, :2], floating=floating).shape == (count, 1)


@both
def test_subband_leaves_the_heart_alone_when_the_noise_is_unrelated(floating):
    heart, noise = in_a_room(20)[1][:, 2], in_a_room(20, seed=1)[1][:, 1]
    cleaned = clean("subband", np.column_stack([heart + 0.2, noise - 0.2]), floating=floating)[:, 0]
    assert decibels(cleaned - heart - 0.2, heart) < -40


def test_subband_is_live_and_follows_a_change_in_the_room():
    sound = in_a_room(50)[1]
    sound[20_000:, 1] *= -1
    cleaned = clean("subband", sound[:, :2], memory_s=4)[:, 0]
    assert decibels((sound[:, 0] - sound[:, 2])[-20_000:], (cleaned - sound[:, 2])[-20_000:]) > 14
    denoiser = find_denoiser("subband", {})
    recording = denoiser.open(sound[:, :2], "heart,noise", 2000)
    events = start_reference(denoiser.plan_for(recording)).push(next(recording.blocks())[:4000].tobytes())
    assert sum(len(event.samples) for event in events) // 2 >= 4000 - 512


@each
def test_each_noise_channel_serves_its_own_stethoscope_and_one_without_stays_as_it_is(method):
    first, second = in_a_room(3)[1], in_a_room(3, seed=1)[1]
    sound = np.column_stack([first[:, 1], first[:, 0], second[:, 0], first[:, 2], second[:, 1], second[:, 2]])
    result = phonokit.denoise(sound, rate=2000, method=method, channels="noise,heart,heart,-,noise,heart")
    assert np.array_equal(result.sound[:, :2], np.hstack([clean(method, pair[:, :2]) for pair in (first, second)]))
    assert result.sound[:, 2] == pytest.approx(second[:, 2], abs=2**-15)
    assert "last 1 heart channel" in result.warnings[0]


@both
def test_wieners_loading_follows_the_files_own_scale(floating):
    sound = in_a_room(6, noise_db=20)[1]
    sound[:, [0, 2]] += 0.25 * np.sin(np.arange(len(sound)) * 2.5)[:, None]  # A loud tone that no noise explains.

    def left_db(scale):
        cleaned = clean("wiener", scale * sound[:, :2], floating=floating, taps=64)[:, 0] / scale
        return decibels(cleaned - sound[:, 2], sound[:, 0] - sound[:, 2])

    assert left_db(1 / 16) < left_db(1) - 3


@pytest.mark.parametrize("beta", [1e-2, 1e-5])
def test_the_integer_solver_is_that_of_linear_algebra(beta):
    rng = np.random.default_rng(0)
    column = 0.98 ** np.arange(100) * np.cos(0.3 * np.arange(100))
    cross = linalg.toeplitz(column) @ rng.normal(0, 0.01, 100)
    largest = linalg.eigvalsh(linalg.toeplitz(column))[-1]
    wanted = linalg.solve(linalg.toeplitz(column) + beta * largest * np.eye(100), cross)
    integers = [[round(value * 2**40) for value in vector] for vector in (column, cross)]
    # With this tolerance it stops after the first round, whose beta is the heart's power.
    found = wiener._weights({"tolerance_q30": 1 << 30}, 0, kernels, round(beta * 2**46), *integers)
    assert np.divide(found, 1 << wiener.WEIGHT_BITS) == pytest.approx(wanted, abs=0.02 * np.abs(wanted).max())


@cache
def whole_run(method, rate):
    pipeline = find_denoiser(method, {"wiener": {"block_s": 2, "taps": 40}, "nlms": {"taps": 16}}.get(method, {}))
    recording = pipeline.open(in_a_room(4.5, rate)[1], "heart,noise,heart", rate)
    compiled, sound = pipeline.plan_for(recording), np.concatenate(list(recording.blocks()))
    return compiled, sound, run_in_blocks(compiled, sound)


@each
@settings(max_examples=6)
@given(st.lists(st.integers(0, 10_000), max_size=12), st.sampled_from([2000, 2205]), st.booleans())
def test_any_cutting_into_blocks_gives_the_same_sound(method, cuts, rate, on_device):
    compiled, sound, whole = whole_run(method, rate)
    assert run_in_blocks(compiled, sound, cuts, on_device) == whole
    assert sum(len(event.samples) for event in whole) == pytest.approx(2 * 2 * 9000, abs=4)
