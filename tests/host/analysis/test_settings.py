import json
from dataclasses import fields

import numpy as np
import pytest
import soundfile
from commands import cli

import phonokit
from phonokit.analysis.pipelines import METHODS, find_pipeline
from phonokit_models import shipped
from phonokit_reference.profiles import PROFILES

EVERY_SETTING = [(name, entry) for name, pipeline in METHODS.items() for entry in fields(pipeline.settings_class)]
IDS = [f"{name}.{entry.name}" for name, entry in EVERY_SETTING]


def extremes(name, entry):
    """The ends of a setting's range and a value inside it, where they fit the other defaults."""
    rules = entry.metadata
    inside = entry.name == "wavelet" or entry.default * 0.8 or rules["high"] / 2
    for value in ("haar", "db16") if entry.name == "wavelet" else (rules["low"], rules["high"], inside):
        try:
            yield value, find_pipeline(name, PROFILES["chest"], None, {entry.name: value})
        except phonokit.PhonokitError:
            continue


@pytest.mark.parametrize(("name", "entry"), EVERY_SETTING, ids=IDS)
def test_each_setting_reaches_the_plan_and_runs_at_the_ends_of_its_range(name, entry):
    sound = phonokit.simulate_wearer(5 if name == "unet" else 12, snr_db=6).sound
    quick = {"clip_hop_s": 2} if name == "unet" else {}
    plans = {find_pipeline(name, PROFILES["chest"]).plan(1000, 1)}
    for value, pipeline in extremes(name, entry):
        plans.add(pipeline.plan(1000, 1))
        chosen = quick | {entry.name: value}
        fixed, floating = (
            phonokit.analyze(sound, rate=1000, method=name, settings=chosen, floating=floating)
            for floating in (False, True)
        )
        assert [(w.start_s, w.end_s) for w in fixed.heart_rate] == [(w.start_s, w.end_s) for w in floating.heart_rate]
    assert len(plans) > 1


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("wavelet", ("--set", "distance_s"), "NAME=VALUE"),
        ("wavelet", ("--set", "distanc=1"), "no setting 'distanc'. Choose from wavelet, window_s"),
        ("wavelet", ("--set", "distance_s=fast"), "cannot be 'fast'. Give a number from 0.2 to 2"),
        ("wavelet", ("--set", "distance_s=nan"), "cannot be 'nan'"),
        ("wavelet", ("--set", "level=inf"), "cannot be 'inf'"),
        ("wavelet", ("--set", "level=2.5"), "a whole number"),
        ("wavelet", ("--set", "window_s=10.1"), "in steps of 0.2"),
        ("wavelet", ("--set", "average_windows=4"), "an odd number"),
        ("wavelet", ("--set", "overlap_s=6"), "at most half of window_s"),
        ("spectral", ("--set", "wavelet=bior2.2"), "no orthogonal wavelet"),
        ("spectral", ("--set", "hop_s=12"), "at most window_s"),
        ("track", ("--set", "height=1"), "It has none"),
        ("cwt", ("--model", str(shipped("track"))), "has no model"),
    ],
)
@pytest.mark.parametrize("command", [("analyze",), ("verify", "--device", "sim:none")])
def test_a_bad_setting_is_wrong_usage_and_says_what_is_allowed(command, method, arguments, message):
    result = cli(*command, "x.wav", "--method", method, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_command_passes_settings_on_and_warns_of_a_cap_once(tmp_path):
    soundfile.write(path := str(tmp_path / "fast.wav"), phonokit.simulate_wearer(10, 120, profile="belt").sound, 4000)
    capped = cli("analyze", path, path, "--method", "wavelet")
    assert capped.stderr.count("cannot read above 92 bpm") == 1
    arguments = ["analyze", path, "--method", "wavelet", "--set", "distance_s = 0.35", "--set", "wavelet=DB6"]
    line = json.loads(cli(*arguments, "--json").stdout)
    assert (line["method"], line["summary"]["bpm"]) == ("wavelet", pytest.approx(120, abs=2))
    assert (line["settings"]["distance_s"], line["settings"]["wavelet"], line["settings"]["level"]) == (0.35, "db6", 5)
    assert "0-10 s" in cli(*arguments).stdout


def test_unet_refuses_a_third_ear_and_another_methods_model():
    with pytest.raises(phonokit.PhonokitError, match="unet takes 2"):
        phonokit.analyze(np.zeros((6000, 3)), rate=1000, method="unet")
    for floating in (False, True):
        with pytest.raises(phonokit.PhonokitError, match=r"not \(1, 64, 64, 2\)"):
            phonokit.analyze(np.zeros(6000), rate=1000, method="unet", model=shipped("track"), floating=floating)
        with pytest.raises(phonokit.PhonokitError, match="operator"):
            phonokit.analyze(np.zeros(6000), rate=1000, model=shipped("unet"), floating=floating)
