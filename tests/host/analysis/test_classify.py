import json

import numpy as np
import pytest
import soundfile
from commands import cli
from open_sets import ecg_of
from oracle import SAMPLES

import phonokit
from phonokit_models import shipped

LABELS = {
    "screening": ["normal", "abnormal"],
    "sounds": ["normal", "murmur", "extra_sound", "extrasystole", "artifact"],
}
WEARER = phonokit.simulate_wearer(8, 72, rate=4000)
PAIR = np.column_stack([WEARER.sound / 32768, ecg_of(WEARER, 4000)])


@pytest.fixture
def chest(tmp_path):
    soundfile.write(tmp_path / "chest.wav", WEARER.sound, 4000)
    return tmp_path / "chest.wav"


@pytest.mark.parametrize("model", LABELS)
def test_every_result_says_that_it_is_no_diagnosis(chest, model):
    found = json.loads(cli("classify", chest, "--model", model, "--json").stdout)
    assert list(found["scores"]) == LABELS[model]
    assert found["label"] == max(found["scores"], key=found["scores"].get)
    assert "research result, and no diagnosis" in found["notice"]
    lines = cli("classify", chest, chest, "--model", model).stdout.splitlines()
    assert [found["label"] in line and found["notice"] in line for line in lines] == [True, True]


def test_the_threshold_decides_and_a_score_that_equals_it_is_abnormal(chest):
    score = phonokit.classify(chest, "screening").scores["abnormal"]
    labels = [phonokit.classify(chest, "screening", threshold=min(1, score + step)).label for step in (0, 1e-5)]
    assert labels == ["abnormal", "normal"]


def test_the_cnn_takes_the_ecg_if_there_is_one():
    def scores(sound, roles):
        result = phonokit.classify(sound, "screening-cnn", rate=4000, channels=roles)
        return result.used_ecg, result.scores

    used, with_ecg = scores(PAIR, "heart,ecg")
    assert used
    assert scores(PAIR * [1, 0], "heart,ecg") == scores(PAIR, "heart,-") != (False, with_ecg)
    with pytest.raises(phonokit.PhonokitError, match="needs an ECG"):
        phonokit.classify(PAIR[:, 0], shipped("screening-cnn"), rate=4000)


@pytest.mark.parametrize("floating", [False, True])
@pytest.mark.parametrize(
    ("model", "sound", "reason"),
    [
        ("sounds", np.zeros(0), "too short"),
        ("sounds", PAIR[:3900, 0], "too short"),
        ("sounds", np.zeros(12_000), "silent"),
        ("sounds", np.append(PAIR[:2000, 0], np.full(40_000, np.nan)), "too short"),
        ("screening", PAIR[:16_000, 0], "too short"),
        ("screening", np.zeros(80_000), "silent"),
        ("screening", np.random.default_rng(0).normal(size=80_000), "no heart"),
        ("screening-cnn", np.random.default_rng(0).normal(size=40_000), "no heart"),
    ],
)
def test_there_is_no_label_without_something_to_judge(model, sound, reason, floating):
    result = phonokit.classify(sound, model, rate=4000, floating=floating)
    assert (result.label, result.scores, result.reason) == (None, {}, reason)


def test_a_dead_stethoscope_is_left_out():
    both = phonokit.classify(PAIR * [1, 0], "screening", rate=4000)
    assert [segment.reason for segment in both.segments] == [None, "silent"]
    assert both.scores == phonokit.classify(PAIR[:, 0], "screening", rate=4000).scores


def test_a_low_rate_is_warned_of():
    assert "4000 Hz" in phonokit.classify(PAIR[::4, 0], "sounds", rate=1000).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--model", "sound"), "no model 'sound'. Choose one of screening"),
        (("--model", shipped("track")), "is no classifier"),
        (("--model", "sounds", "--threshold", "0.4"), "has no threshold"),
        (("--model", "screening", "--threshold", "nan"), "from 0 to 1"),
        ((), "--model"),
    ],
)
def test_wrong_usage_is_explained(chest, arguments, message):
    result = cli("classify", chest, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_one_bad_file_does_not_stop_the_others(chest):
    result = cli("classify", chest.with_name("missing.wav"), chest, "--model", "sounds", "--json")
    assert (result.exit_code, len(result.stdout.splitlines())) == (1, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 1', b'"version": 2', "newer phonokit"),
        (b'"method": "sounds"', b'"method": "sonnds"', "damaged description"),
        (b'"deviations"', b'"deviationz"', "damaged description"),
    ],
)
def test_a_changed_model_is_refused(tmp_path, chest, old, new, message):
    (tmp_path / "own.tflite").write_bytes(shipped("sounds").read_bytes().replace(old, new))
    with pytest.raises(phonokit.PhonokitError, match=message):
        phonokit.classify(chest, tmp_path / "own.tflite")


def test_a_model_for_another_classifier_is_refused(chest):
    with pytest.raises(phonokit.PhonokitError, match="is a model for sounds"):
        phonokit.verify(chest, "sim:linux", method="screening", model=shipped("sounds"))


@pytest.mark.parametrize("floating", [False, True])
def test_a_stored_classifier_of_version_1_still_opens(chest, floating):
    result = phonokit.classify(chest, SAMPLES / "classifier-v1.tflite", floating=floating)
    assert (result.model, result.label) == ("sounds", "normal")
