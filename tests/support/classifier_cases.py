"""Hypothesis strategies for the classifiers' kernels, and simulated sets with labels."""

import numpy as np
import soundfile
from hypothesis import strategies as st
from kernel_cases import case, seeds, values
from open_sets import ecg_of
from scipy import signal

import phonokit
from phonokit_reference.classifiers import design, plans


def with_murmur(wearer, seed=0):
    """Within full scale."""
    sound, rng = wearer.sound[:, 0] / 32768, np.random.default_rng(seed)
    time_s = np.arange(len(sound))[:, None] / wearer.rate
    systole = np.exp(-(((time_s - (wearer.s1_s + wearer.s2_s) / 2) / 0.09) ** 2)).sum(axis=1)
    band = signal.butter(2, (90, 350), "bandpass", fs=wearer.rate, output="sos")
    hiss = signal.sosfilt(band, rng.normal(size=len(sound)))
    return 0.5 * (sound + np.abs(sound).max() * 0.2 * systole * hiss / hiss.std())


def write_labelled_sets(folder):
    """Both of PASCAL's sets, and training-a, in each of which every other wearer has a murmur."""
    for part in ("pascal/set_a", "pascal/set_b", "training-a"):
        (folder / part).mkdir(parents=True)
    labels = []
    for number in range(40):
        ill, rate = number % 2, 4000
        wearer = phonokit.simulate_wearer(2.2, 70 + number, rate=rate, seed=number, snr_db=25)
        sound, label = with_murmur(wearer) if ill else wearer.sound / 32768, "murmur" if ill else "normal"
        name = f"set_a/{label}__201101{number + 1:02}0900" if number < 20 else f"set_b/{label}__{100 + number}_13_A"
        soundfile.write(folder / "pascal" / f"{name}.wav", sound, rate)
    for number in range(8):
        wearer = phonokit.simulate_wearer(6, 70 + 3 * number, rate=2000, seed=number, snr_db=25)
        path = folder / "training-a" / f"a{number:04}.wav"
        soundfile.write(path, with_murmur(wearer) if number % 2 else wearer.sound / 32768, 2000)
        (1000 * ecg_of(wearer, 2000)).astype("<i2").tofile(path.with_suffix(".dat"))
        labels.append(f"{path.stem},{1 if number % 2 else -1}")
    (folder / "training-a" / "REFERENCE.csv").write_text("\n".join(labels))


@st.composite
def fine_bands(draw):
    ticks = zip(draw(values(1600)).reshape(2, -1), draw(values(400)).reshape(2, -1), strict=True)
    return case("Bands", [plans.bands_spec(*draw(st.sampled_from([(0, 4), (4, 8)])))], list(ticks))


@st.composite
def levels(draw, ticks):
    """The levels reach the lowest and the highest that there can be."""
    rng, calls = draw(seeds), [["percentiles"]]
    for tick, row in enumerate(draw(values(200 * ticks, 1280, 6400)).reshape(ticks, -1)):
        first = int(rng.integers(max(0, 20 * tick - 680), 20 * tick + 19))
        calls += [
            [row],
            ["span", first, int(rng.integers(first + 1, 20 * tick + 21))],
            ["count", 20 * tick, 20 * tick + 17],
        ]
        if tick % 3 == 2:
            calls.append(["percentiles"])
    return case("Levels", [], calls)


@st.composite
def cycles(draw):
    bands, first = draw(st.sampled_from([design.SOUND_BANDS, design.ECG_BANDS])), draw(st.sampled_from([-46, 3000]))
    ticks = draw(values(8000 if first > 0 else 4000, worst=np.sign(bands[0].taps()))).reshape(-1, 200)
    cut = ["cut", first, first + draw(st.sampled_from([240, 801, 2300]))]
    return case("Cycles", [plans.signal_spec(bands)], [*([tick] for tick in ticks), cut])


CLASSIFIER_STRATEGIES = {"fine bands": fine_bands(), "levels": levels(3)}
LINUX_CLASSIFIER_STRATEGIES = {"levels past the ring's end": levels(40), "cycles": cycles()}
