"""The real benches, built from small generated files in their publishers' layouts."""

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import build_benches

SOUND = np.rint(32767 * np.sin(np.arange(20_000) * np.pi / 20)).astype(np.int16)
S1_S = [1.0, 1.8, 2.5, 3.4]


@pytest.fixture
def download(tmp_path, monkeypatch):
    records = {"chest": ["a0001"], "exercise": ["1_10-00-00"], "children": {"100_AV": [0.8, 3.6]}}
    monkeypatch.setattr(build_benches, "RECORDS", records)
    monkeypatch.chdir(tmp_path)
    annotations = "annotations/hand_corrected/training-a_StateAns"
    for folder in ("training-a", annotations, "training_data", "CSV"):
        (tmp_path / folder).mkdir(parents=True)

    soundfile.write("training-a/a0001.wav", SOUND, 2000)
    changes = [(round(2000 * s1) + lag, state) for s1 in S1_S for lag, state in ((-99, "S1"), (101, "systole"))]
    cells = np.empty((len(changes) + 2, 2), object)
    for row, (sample, state) in zip(cells, [(1, "S1"), (80, "systole"), *changes], strict=True):
        row[0], row[1] = sample, np.array([[state]], object)  # Each state is a cell within a cell.
    savemat(f"{annotations}/a0001_StateAns.mat", {"state_ans": cells})

    soundfile.write("training_data/100_AV.wav", SOUND, 4000)
    np.savetxt("training_data/100_AV.tsv", [(s1 - 0.06, s1 + 0.06, 1) for s1 in [*S1_S, 4.5]], "%g", "\t")

    ms = 1.3 + 2.001 * np.arange(2500)
    lead = 8000 + sum(900 * np.exp(-(((ms - 1000 * s1 + 70) / 10) ** 2)) for s1 in [0.2, *S1_S])
    for kind, header, table in (
        ("pcg", "t,pcg", np.c_[:5001, 40_000 + SOUND[:5001].astype(int)]),
        ("ecg", "t,lead_I,lead_II,v3,v4", np.c_[ms, 0 * ms, lead, 0 * ms, 0 * ms]),
    ):
        np.savetxt(f"CSV/1_10-00-00_{kind}.csv", table, "%g", ",", header=header, comments="")
    return tmp_path


@pytest.mark.parametrize(
    ("bench", "record", "rate_hz", "sound", "tolerance"),
    [
        ("chest", "a0001", 2000, SOUND, 0),
        ("children", "100_AV", 4000, SOUND, 0),
        ("exercise", "1_10-00-00", 1000, 0.7 * SOUND[:5000], 2),
    ],
)
def test_a_bench_has_the_sound_and_the_middle_of_each_s1(download, bench, record, rate_hz, sound, tolerance):
    build_benches.main(["out", f"--{bench}", "."])
    found, found_hz = soundfile.read(f"out/bench/{bench}/{record}.flac", dtype="int16")
    assert found_hz == rate_hz
    np.testing.assert_allclose(found, sound, atol=tolerance)
    beats = np.genfromtxt(f"out/bench/{bench}/beats.csv", None, delimiter=",", names=True, encoding="ascii")
    assert set(beats["record"]) == {record}
    assert beats["s1_s"] == pytest.approx(S1_S, abs=0.0011)


@pytest.mark.parametrize(
    ("bench", "name"), [("chest", "a0001_StateAns.mat"), ("children", "100_AV.wav"), ("exercise", "1_10-00-00_ecg.csv")]
)
def test_a_missing_file_is_named_and_nothing_is_written(download, bench, name):
    next(download.rglob(name)).unlink()
    with pytest.raises(SystemExit, match=f"There is no {name} below .* whole download"):
        build_benches.main(["out", f"--{bench}", "."])
    assert not (download / "out").exists()
