"""A few steps on simulated records: enough to prove the path from data sets to a model that runs."""

import hashlib
import json
import sys

import numpy as np
import pytest
from commands import cli
from open_sets import write_open_sets

import phonokit
from phonokit_models import shipped
from phonokit_models.training import confidence, network
from phonokit_reference.floating.network import run_graph
from phonokit_reference.network.flatbuffer import parse_model, read_model
from phonokit_reference.track_model import read_calibration, track_graph


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    pytest.importorskip("tensorflow")
    write_open_sets(folder := tmp_path_factory.mktemp("sets"), people=4)
    return folder


@pytest.mark.full
def test_an_interrupted_run_resumes_to_the_same_model_which_then_works(sets, tmp_path, monkeypatch):
    monkeypatch.setattr("phonokit_models.training.track._CHECKPOINT_STEPS", 40)
    arguments = ["train", "track", "--data", str(sets), "--out", str(tmp_path / "whole"), "--steps", "80", "--json"]
    report = json.loads(cli(*arguments).stdout)

    def interrupt(message):
        if message.startswith("Step 40"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        phonokit.train_track(sets, tmp_path / "resumed", steps=80, progress=interrupt)
    said = []
    assert phonokit.train_track(sets, tmp_path / "resumed", steps=80, progress=said.append) == report
    assert "Resuming track at step 40" in said

    model, wearer = tmp_path / "resumed" / "track.tflite", phonokit.simulate_wearer(20, 70, seed=99)
    assert hashlib.sha256(model.read_bytes()).hexdigest() == report["sha256"]
    assert read_calibration(read_model(model)) is not None
    for floating in (False, True):
        result = phonokit.analyze(wearer.sound, rate=1000, model=model, floating=floating)
        assert result.summary.bpm == pytest.approx(wearer.bpm(), abs=2)


@pytest.mark.full
def test_export_computes_what_was_trained(sets):
    from phonokit_models.training import export, track_export

    rng = np.random.default_rng(0)
    weights = network.initial_weights(rng, 12)
    features = rng.normal(size=(1, track_export.WINDOW_FRAMES, 16)).astype("f")
    model = parse_model(export.convert(track_export.track_function(weights), (1, track_export.WINDOW_FRAMES, 1, 16)))
    trained = network.outputs(weights, features).ravel()
    assert run_graph(track_graph(model), features.ravel()) == pytest.approx(trained, abs=1e-4)


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    weights, features, targets = network.initial_weights(rng, 6), rng.normal(size=(2, 240, 16)), rng.random((2, 240, 5))
    targets[:, :50, 1] = np.nan
    loss, slopes = network.gradients(weights, features, targets)
    assert loss == pytest.approx(network.loss(network.outputs(weights, features), targets)[0].sum(), rel=1e-5)
    for index, slope in enumerate(slopes):
        step = (0.003 * slope / np.linalg.norm(slope)).astype("f")
        up, down = (
            [part + sign * step if at == index else part for at, part in enumerate(weights)] for sign in (1, -1)
        )
        change = network.gradients(up, features, targets)[0] - network.gradients(down, features, targets)[0]
        assert change / 0.006 == pytest.approx(np.linalg.norm(slope), rel=0.1)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    for name in ("track", "export", "track_export"):
        monkeypatch.delitem(sys.modules, f"phonokit_models.training.{name}", raising=False)
        monkeypatch.delattr(f"phonokit_models.training.{name}", raising=False)
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    with pytest.raises(phonokit.PhonokitError, match="'train' extra"):
        phonokit.train_track(tmp_path, tmp_path)


def test_the_confidence_fit_recovers_known_odds():
    rng = np.random.default_rng(0)
    cues = rng.random((20_000, 2))
    right = rng.random(len(cues)) < 1 / (1 + np.exp(-(cues @ [5, -3] - 1)))
    trials = confidence.Trials(cues, np.where(right, 60, 120), np.full(len(cues), 60))
    fitted = confidence.fit(trials)
    assert (*fitted.weights, fitted.bias) == pytest.approx((5, -3, -1), abs=0.2)
    rows = confidence.reliability(trials, fitted)[:5]
    assert [row["right"] for row in rows] == pytest.approx([row["confidence"] for row in rows], abs=0.05)
    assert len(rows) == 5


@pytest.mark.parametrize("report", sorted(shipped("track").parent.glob("*.json")), ids=lambda path: path.stem)
def test_each_shipped_report_belongs_to_its_model(report):
    assert hashlib.sha256(shipped(report.stem).read_bytes()).hexdigest() == json.loads(report.read_text())["sha256"]
