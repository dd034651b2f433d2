"""Hypothesis strategies for the vest's kernels, and a simulated stethoscope in a noisy room."""

import numpy as np
from hypothesis import strategies as st
from kernel_cases import case, values
from scipy import signal

import phonokit
from phonokit_reference.vest import plans
from phonokit_reference.vest.settings import NlmsSettings, SubbandSettings


def in_a_room(seconds, rate=2000, seed=0, noise_db=10):
    """The wearer; and columns of the stethoscope, its noise microphone and the clean heart, within full scale."""
    wearer, rng = phonokit.simulate_wearer(seconds, 70, rate=rate, snr_db=40, seed=seed), np.random.default_rng(seed)
    heart = wearer.sound[:, 0] / 32768
    room = signal.sosfilt(signal.butter(2, (30, 400), "bandpass", fs=rate, output="sos"), rng.normal(size=len(heart)))
    path = np.zeros(rate // 50)
    path[[rate // 500, rate // 200, rate // 100]] = 1, -0.5, 0.3
    leaked = signal.lfilter(path, 1, room)
    columns = np.column_stack([heart + leaked * heart.std() / leaked.std() * 10 ** (noise_db / 20), room, heart])
    return wearer, 0.7 * columns / np.abs(columns).max(axis=0)[[0, 1, 0]]


@st.composite
def _ticks(draw, count):
    noise, own = draw(values(400 * count)), draw(values(400 * count))
    heart = draw(st.sampled_from([own, noise, ~noise >> 1, (noise + (own >> 4)) >> 1]))
    noise = noise >> draw(st.sampled_from([0, 0, 6, 14]))
    return [*zip(heart.reshape(count, -1), noise.reshape(count, -1), strict=True), ["finish"]]


@st.composite
def nlms(draw):
    chosen = draw(st.sampled_from([(8, 0.99, 0), (64, 0.01, 1e-6), (16, 0.99, 0.01), (128, 0.1, 0.001)]))
    return case("Nlms", [plans.nlms_spec(NlmsSettings(*chosen))], draw(_ticks(2)))


@st.composite
def subband(draw):
    chosen = draw(st.sampled_from([SubbandSettings(), SubbandSettings(1, 1, 1.5), SubbandSettings(30, 1, 100)]))
    return case("Subband", [plans.subband_spec(chosen)], draw(_ticks(draw(st.sampled_from([1, 6])))))


VEST_STRATEGIES = {"nlms": nlms()}
LINUX_VEST_STRATEGIES = {"subband": subband()}
