import json
import shutil

import numpy as np
import pytest
import soundfile
from classifier_cases import with_murmur, write_labelled_sets
from commands import cli

import phonokit
from phonokit_models import cases, shipped

pytest.importorskip("tensorflow")
from phonokit_models.training import folds, screening, sounds, sounds_comparison, trait_network

pytestmark = pytest.mark.full


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    write_labelled_sets(folder)
    return folder


def case(name, person, label):
    return cases.Case(name, "set", person, label, np.zeros((1, 1), np.int16), 1000)


def test_screening_is_scored_and_its_models_work(sets, tmp_path):
    printed = cli("train", "screening", "--data", sets, "--out", tmp_path, "--epochs", 1, "--folds", 0, "--json").stdout
    reports = json.loads(printed)
    assert reports["screening-cnn"]["parameters"] == 249_922
    wearer = phonokit.simulate_wearer(8, 81, rate=2000, seed=99, snr_db=25)
    own = tmp_path / "screening.tflite"
    labels = [phonokit.classify(sound, own, rate=2000).label for sound in (wearer.sound, with_murmur(wearer))]
    assert labels == ["normal", "abnormal"]
    assert phonokit.classify(wearer.sound, tmp_path / "screening-cnn-sound.tflite", rate=2000).cycles > 6


def test_no_fold_is_scored_by_a_model_that_heard_its_families_and_a_run_resumes(sets, tmp_path):
    found = [
        cases.Case(**vars(each) | {"person": str(number // 2)}) for number, each in enumerate(cases.training_a(sets))
    ]
    held_out, heard = folds.split(found, True, 4, 0), []

    def fit(chosen):
        heard.append({each.person for each in chosen})
        return shipped("screening").read_bytes(), b""

    first, second = (screening.out_of_fold(tmp_path, ["run"], fit, found, held_out) for _ in range(2))
    assert first == second
    assert [len(people) for people in heard] == [3] * 4
    assert not any(each.person in people for fold, people in zip(held_out, heard, strict=True) for each in fold)


def test_screening_figures_count_no_reading_as_wrong():
    labels = ["abnormal"] * 4 + ["normal"] * 2
    found = screening.figures(
        [case(str(i), str(i), x) for i, x in enumerate(labels)], [0.9, 0.5, 0.3, np.nan, 0.45, 0.1], 0
    )
    assert found["thresholds"][1] == {"threshold": 0.5, "sensitivity": 0.5, "specificity": 1, "accuracy": 0.667}
    assert found["thresholds"][0]["specificity"] == 0.5
    assert (found["no_reading"], found["always_abnormal_accuracy"], found["auc"]) == (1, 0.667, 0.875)
    assert found["auc_interval"][0] < 0.875 < found["auc_interval"][1]


def test_sounds_is_scored_without_anything_made_from_the_held_out_clips(sets, tmp_path, monkeypatch):
    heard, fit = [], trait_network.fit

    def watched(method, examples, *rest):
        heard.append({example.origin for example in examples if "__" in example.origin})
        return fit(method, examples, *rest)

    monkeypatch.setattr(trait_network, "fit", watched)
    monkeypatch.setattr(sounds, "STEPS", 100)
    monkeypatch.setattr(sounds, "REPEATS", 1)
    printed = cli("train", "sounds", "--data", sets, "--out", tmp_path, "--folds", 2).stdout
    assert "set_b_by_patient: 20 clips" in printed
    assert json.loads((tmp_path / "sounds.json").read_text())["scores"]["set_b_by_patient"]["weighted_f1"] > 0.8
    assert not heard[0] & heard[1]
    assert heard[0] | heard[1] == heard[-1]


def test_the_comparison_prints_the_papers_two_tables(sets, tmp_path, monkeypatch):
    for name, value in (("TRIALS", 1), ("EPOCHS", 1), ("TREES", 5)):
        monkeypatch.setattr(sounds_comparison, name, value)
    tables = cli("train", "sounds", "--data", sets, "--out", tmp_path, "--compare").stdout.strip().split("\n\n")
    assert [len(table.splitlines()) for table in tables] == [9, 9]
    for found in json.loads((tmp_path / "comparison.json").read_text())["sets"].values():
        assert found["clips"] == {"train": 14, "validation": 2, "test": 4}
        assert found["classifiers"]["SVM"]["f1"] > 0.7


def test_pascal_is_read_as_published(sets, tmp_path):
    shutil.copytree(sets / "pascal", tmp_path, dirs_exist_ok=True)
    first = next((tmp_path / "set_a").glob("normal*"))
    shutil.copy(first, first.with_name(first.name.replace("normal", "extrahls")))
    sound = np.random.default_rng(0).normal(0, 0.1, (88_200, 2))
    for name in (
        "set_a/artifact__201012172012.WAV",
        "set_a/Aunlabelledtest__1.wav",
        "set_b/normal_noisynormal_101_13_B.flac",
    ):
        soundfile.write(tmp_path / name, sound, 44_100)
    found = {each.name: each for each in cases.pascal(tmp_path)}
    assert len(found) == 40 - 1 + 2
    phone, noisy = found["artifact__201012172012"], found["normal_noisynormal_101_13_B"]
    assert (phone.person, phone.label, phone.samples.shape) == ("2010121720", "artifact", (8000, 1))
    assert (noisy.person, noisy.label) == ("101", "normal")


@pytest.mark.parametrize(
    ("form", "encoding"), [("{}", "utf-8-sig"), ("record;label\r\n{}\r\n\r\n", "utf-8"), ("{}\n", "utf-16")]
)
def test_training_a_labels_are_read_as_a_spreadsheet_saves_them(sets, tmp_path, form, encoding):
    table = shutil.copytree(sets / "training-a", tmp_path / "training-a") / "REFERENCE.csv"
    table.write_text(form.format(table.read_text().replace(",", ";" if ";" in form else ",")), encoding)
    assert [each.label for each in cases.training_a(tmp_path)] == ["normal", "abnormal"] * 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("sounds",), "lacks PASCAL"), (("screening",), "no training-a"), (("sounds", "--folds", 1), "2 or more")],
)
def test_missing_data_is_explained(tmp_path, arguments, message):
    result = cli("train", *arguments, "--data", tmp_path, "--out", tmp_path)
    assert result.exit_code == 1
    assert message in result.stderr
