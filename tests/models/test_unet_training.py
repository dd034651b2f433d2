"""A few steps of a narrow U-Net: enough to prove the path from recordings to a model that runs."""

import json

import numpy as np
import pytest
import soundfile
from commands import cli
from open_sets import ecg_of, write_open_sets

import phonokit
from phonokit.training.ear_recordings import read_pairs
from phonokit_models.datasets import load_records
from phonokit_models.paired import isolate_qrs, open_pairs
from phonokit_reference.papers.mel import QRS_HEIGHT

TINY = ["--steps", "2", "--width", "1"]


def write_study(folder, names=("ann_rest.wav", "bo_rest.flac"), seconds=11):
    for seed, name in enumerate(names):
        wearer = phonokit.simulate_wearer(seconds, 66 + 9 * seed, profile="earbud", rate=2000, channels=2, seed=seed)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, np.column_stack([wearer.sound / 32768, ecg_of(wearer, 2000)]), 2000)
    return folder


@pytest.mark.parametrize("polarity", [1, -1000])
def test_r_peaks_are_found_and_the_qrs_gets_one_height(polarity):
    wearer = phonokit.simulate_wearer(30, lambda s: 50 + 4 * s)
    qrs, r_s = isolate_qrs(polarity * ecg_of(wearer, 1000))
    assert r_s == pytest.approx(wearer.s1_s - 0.07, abs=0.01)
    assert np.abs(qrs).max() == pytest.approx(QRS_HEIGHT, rel=0.15)


def test_the_open_sets_ecg_is_read_and_one_that_disagrees_with_the_labels_is_left_out(tmp_path):
    wearers = write_open_sets(tmp_path, people=2)
    noise = np.random.default_rng(0).integers(-900, 900, 28_000)
    noise.astype("<i2").tofile(tmp_path / "physionet2016/training-a/a0000.dat")
    pairs = {pair.name: pair for pair in open_pairs(load_records(tmp_path))}
    assert pairs.keys() == {name for name in wearers if name[0] in "a01"} - {"a0000"}
    for name in ("a0001", "1_10-00-00"):
        assert pairs[name].r_s == pytest.approx(wearers[name].s1_s - 0.07, abs=0.01)


def test_people_come_from_folders_or_names_and_an_ecg_may_lie_beside_the_sound(tmp_path):
    write_study(tmp_path / "a", ["ann_rest.wav", "ann_run.WAV", "bo/rest_1.flac"])
    assert [pair.person for pair in read_pairs(tmp_path / "a", "heart,heart,ecg")] == ["ann", "ann", "bo"]
    (tmp_path / "b").mkdir()
    for person in ("ann", "bo"):
        wearer = phonokit.simulate_wearer(12, profile="earbud", rate=22_050)
        soundfile.write(tmp_path / "b" / f"{person}.wav", wearer.sound, 22_050)
        soundfile.write(tmp_path / "b" / f"{person}.ecg.wav", ecg_of(wearer, 130), 130)
    pair = read_pairs(tmp_path / "b", None)[0]
    assert (pair.sound.shape, pair.r_s) == ((12_000, 1), pytest.approx(wearer.s1_s - 0.07, abs=0.015))


@pytest.mark.parametrize(
    ("names", "seconds", "roles", "message"),
    [
        (["ann_1.wav", "ann_2.wav"], 11, "heart,heart,ecg", "fewer than two people"),
        (["ann.wav", "bo.wav"], 11, "heart,heart,-", "has no ECG"),
        (["ann.wav", "bo.wav"], 11, "heart,ecg", "2 role"),
        (["ann.wav", "bo.wav"], 4, "heart,heart,ecg", "shorter than 10 s"),
    ],
)
def test_recordings_that_cannot_serve_are_named(tmp_path, names, seconds, roles, message):
    with pytest.raises(phonokit.PhonokitError, match=message):
        read_pairs(write_study(tmp_path, names, seconds), roles)


def test_a_flat_ecg_is_named(tmp_path):
    soundfile.write(write_study(tmp_path) / "ann_rest.ecg.wav", np.full(11_000, 0.2), 1000)
    with pytest.raises(phonokit.PhonokitError, match=r"No heart's rhythm.*ann_rest"):
        read_pairs(tmp_path, "heart,heart,ecg")


@pytest.mark.full
def test_own_recordings_are_scored_by_models_that_never_heard_the_person(tmp_path, monkeypatch):
    pytest.importorskip("tensorflow")
    from phonokit_models.training import unet_examples

    heard, recorded_ears = [], unet_examples.recorded_ears

    def watched(rng, pairs, number):
        heard.append({pair.person for pair in pairs})
        return recorded_ears(rng, pairs, number)

    monkeypatch.setattr(unet_examples, "recorded_ears", watched)
    arguments = ["--recordings", str(write_study(tmp_path / "study")), "--channels", "heart,heart,ecg"]
    result = cli("train", "unet", *arguments, "--out", str(tmp_path), *TINY)
    assert result.exit_code == 0, result.stderr
    assert heard[::2] == [{"bo"}, {"ann"}, {"ann", "bo"}]
    assert [line.split()[-1] for line in result.stdout.splitlines()[2:]] == ["ann", "bo", "(all)"]
    scores = json.loads((tmp_path / "unet.json").read_text())["leave_one_subject_out"]
    assert (scores["subjects"]["ann"]["windows"], scores["all"]["windows"]) == (1, 2)


@pytest.mark.full
def test_scores_follow_their_definitions():
    pytest.importorskip("tensorflow")
    from phonokit_models.training.unet_own import score

    wanted = {"windows": 4, "answered": 0.75, "within": 0.5, "mae_bpm": 9, "mape_percent": 10}
    assert score([(60, 63), (100, 80), (80, 76), (70, np.nan)]) == wanted


@pytest.mark.full
def test_training_on_the_open_sets_resumes_and_exports_what_was_trained(tmp_path, monkeypatch):
    pytest.importorskip("tensorflow")
    from phonokit_models.training import unet
    from phonokit_reference.floating.network import image_function
    from phonokit_reference.network.flatbuffer import read_model

    write_open_sets(tmp_path, people=4)
    monkeypatch.setattr(unet, "_ROUND_STEPS", 2)
    networks, export_function = [], unet.export_function
    # With every value kept, ReLU6 cuts nothing in the examples, and the export is the same function on them.
    monkeypatch.setattr(unet, "export_function", lambda *given: networks.append(given) or export_function(*given, 1))

    def interrupt(message):
        if message.startswith("Training: step 2"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        phonokit.train_unet(tmp_path, tmp_path / "out", steps=4, width=2, progress=interrupt)
    said = []
    report = phonokit.train_unet(tmp_path, tmp_path / "out", steps=4, width=2, progress=said.append)
    assert said[1:3] == ["Pre-training: resuming at step 1", "Training: resuming at step 2"]
    assert report["trained_on"].keys() == {"physionet2016/training-a", "senssmarttech"} < report["pretrained_on"].keys()

    network, image = networks[0][0], networks[0][1][1].astype(float)
    exported = image_function(read_model(tmp_path / "out" / "unet.float.tflite"), image.shape)(image)
    assert exported.max() > 0
    assert exported == pytest.approx(np.maximum(network(image[None])[0], 0), abs=1e-3 * exported.max())
    result = phonokit.analyze(
        phonokit.simulate_wearer(6).sound, rate=1000, method="unet", model=tmp_path / "out" / "unet.tflite"
    )
    assert len(result.heart_rate) == 1


def test_nothing_to_train_on_is_wrong_usage():
    assert cli("train", "unet").exit_code == 2
