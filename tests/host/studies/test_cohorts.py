import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from commands import cli
from recordings import PCG, RATE, near_truth
from stored_plans import assert_tables_extend

import phonokit
from phonokit.studies import cache as finished, workers

SAMPLES = Path(__file__).parents[2] / "samples"
NAMES = ["a.wav", "b.wav", "c.flac", "deeper/d.csv"]


@pytest.fixture
def cohort(tmp_path):
    (folder := tmp_path / "cohort").mkdir()
    (folder / "deeper").mkdir()
    for name in ("a.wav", "c.flac"):
        soundfile.write(folder / name, PCG, RATE)
    np.savetxt(folder / NAMES[3], np.column_stack([np.arange(len(PCG)) / RATE, PCG]), "%g", ",", header="time,pcg")
    for name, text in {
        "b.wav": "damaged",
        "._a.wav": "a Mac's",
        "notes.txt": "Slept well.",
        "ages.csv": "id,age\n1,30",
    }.items():
        (folder / name).write_text(text)
    return folder


def check(results, folder):
    assert [Path(one.file).relative_to(folder).as_posix() for one in results] == NAMES
    assert [isinstance(one, phonokit.Analysis) and near_truth(one) for one in results] == [True, False, True, True]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_folder_is_searched_and_one_failure_stops_nothing(cohort, jobs):
    steps = []
    check(list(phonokit.analyze_all(cohort, jobs=jobs, on_progress=lambda *step: steps.append(step))), cohort)
    assert steps == [(done, 4) for done in range(5)]


@pytest.mark.full
def test_a_dask_cluster_does_the_same_work(cohort, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.chdir(cohort.parent)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, threads_per_worker=1) as cluster:
        results = list(phonokit.analyze_all("cohort", scheduler=cluster.scheduler_address))
        address = cluster.scheduler_address
    check(results, "cohort")
    assert results[::2] == list(phonokit.analyze_all("cohort"))[::2]
    monkeypatch.setattr(workers, "_CONNECT_S", 0.5)
    with pytest.raises(phonokit.PhonokitError, match="No Dask scheduler answers"):
        list(phonokit.analyze_all("cohort", scheduler=address))


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_process_that_dies_costs_one_file(cohort):
    tasks = {n: workers.Task(str(cohort / "a.wav"), {"rate": Fatal()} if n == 1 else {}) for n in range(4)}
    found = dict(workers.run(tasks, 2, None))
    assert "ended its process" in found.pop(1).error
    assert [near_truth(result) for result in found.values()] == [True] * 3


def test_a_rerun_skips_what_is_finished_and_unchanged(cohort, tmp_path, monkeypatch):
    done, analyze = [], workers.analyze
    monkeypatch.setattr(workers, "analyze", lambda file, **more: done.append(Path(file).name) or analyze(file, **more))

    def run(*more):
        done.clear()
        result = cli("analyze", str(cohort), "--csv", str(cohort / "out"), "--json", *more)
        assert (result.exit_code, "b.wav" in result.stderr) == (1, True)
        return result.stdout

    first = run()
    assert (run(), done) == (first, ["b.wav"])
    soundfile.write(cohort / "a.wav", PCG[:-1], RATE)
    run()
    assert done == ["a.wav", "b.wav"]
    for path in (cohort / "out" / "finished").iterdir():
        path.write_text('{"format": 1, "analysis": [')
    assert (run().splitlines()[1:], len(done)) == (first.splitlines()[1:], 4)
    run("--profile", "neck")
    assert len(done) == 4


def test_what_is_wrong_for_every_file_is_said_once(cohort):
    result = cli("analyze", str(cohort), "--model", str(cohort / "none.tflite"))
    assert (result.exit_code > 0, result.stderr.count("none.tflite")) == (True, 1)


def test_a_pulled_folder_is_a_recording(tmp_path):
    result = phonokit.analyze(SAMPLES / "pull-v1")
    assert Path(result.file).name == "run-e2ff9fb5"
    again = phonokit.analyze(SAMPLES / "pull-v1" / "sound-e2ff9fb5.wav")
    assert (len(result.beats), result.s1_s) == (15, pytest.approx(again.s1_s, abs=0.03))


def test_results_of_version_1_still_open(tmp_path):
    folder = shutil.copytree(SAMPLES / "tables-v1", tmp_path / "tables")
    result = finished.load(next((folder / "finished").iterdir()), "rest.wav")
    phonokit.write_tables(result, folder)
    assert_tables_extend(folder, SAMPLES / "tables-v1")
