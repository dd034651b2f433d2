"""Simulated wearers, written in the open sets' layouts."""

import numpy as np
import soundfile
from scipy.io import savemat

import phonokit


def states(wearer):
    for s1, s2 in zip(wearer.s1_s, wearer.s2_s, strict=True):
        yield from ((s1 - 0.06, "S1"), (s1 + 0.06, "systole"), (s2 - 0.04, "S2"), (s2 + 0.04, "diastole"))


def ecg_of(wearer, rate):
    """A narrow R wave 70 ms before each S1, a T wave, and a drifting baseline."""
    time_s = np.arange(round(len(wearer.sound) / wearer.rate * rate)) / rate
    after_s = time_s[:, None] - (wearer.s1_s - 0.07)
    waves = 0.6 * np.exp(-0.5 * (after_s / 0.01) ** 2) + 0.15 * np.exp(-0.5 * ((after_s - 0.24) / 0.04) ** 2)
    return waves.sum(axis=1) + 0.1 * np.sin(time_s)


def write_open_sets(folder, people):
    """Returns each record's wearer."""
    wearers = {}

    def record(part, file, rate, with_ecg=False):
        (folder / part).mkdir(parents=True, exist_ok=True)
        wearer = phonokit.simulate_wearer(14, 60 + 7 * (len(wearers) % 9), rate=rate, seed=len(wearers))
        channels = [wearer.sound / 32768, ecg_of(wearer, rate)] if with_ecg else [wearer.sound / 32768]
        soundfile.write(folder / part / file, np.column_stack(channels), rate)
        wearers[file.split(".")[0]] = wearer
        return wearer

    table, families, peaks = ["record,start_s,state"], ["record,family"], ["record,r_s"]
    for person in range(people):
        for name in (f"a00{person:02}", f"a01{person:02}"):
            wearer = record("physionet2016/training-a", f"{name}.wav", 2000)
            (1000 * ecg_of(wearer, 2000)).astype("<i2").tofile(folder / "physionet2016" / "training-a" / f"{name}.dat")
            table += [f"{name},{start:.4f},{state}" for start, state in states(wearer)]
            families.append(f"{name},C{person}")

        wearer = record("physionet2016/training-b", f"b{person:04}.flac", 2000)
        rows = np.empty((4 * len(wearer.s1_s), 2), object)
        for row, (start, state) in zip(rows, states(wearer), strict=True):
            row[0], row[1] = np.array([[round(start * 2000) + 1]]), np.array([[state]], object)
        (folder / "annotations").mkdir(exist_ok=True)
        savemat(folder / "annotations" / f"b{person:04}_StateAns.mat", {"state_ans": rows})

        starts = [start for start, _ in states(record("circor/training_data", f"5{person:04}_AV.wav", 4000))]
        lines = [f"{starts[i]}\t{starts[i + 1]}\t{i % 4 + 1}" for i in range(len(starts) - 1)]
        (folder / "circor" / "training_data" / f"5{person:04}_AV.tsv").write_text("\n".join(lines + lines))

        for name in (f"{person}_10-00-00", f"{person}_11-00-00"):
            peaks += [f"{name},{s1 - 0.07:.4f}" for s1 in record("senssmarttech", f"{name}.flac", 1000, True).s1_s]
    (folder / "physionet2016" / "training-a" / "states.csv").write_text("\n".join(table))
    (folder / "physionet2016" / "training-a" / "families.csv").write_text("\n".join(families))
    (folder / "senssmarttech" / "r_peaks.csv").write_text("\n".join(peaks))
    return wearers
