import json
import subprocess
import sys

import pytest
import soundfile
from commands import cli

import phonokit
from phonokit.cli import main


@pytest.fixture
def heart(tmp_path):
    soundfile.write(tmp_path / "[red]heart.flac", phonokit.simulate_wearer(16, 75).sound, 1000)
    return str(tmp_path / "[red]heart.flac")


@pytest.mark.parametrize("flags", [(), ("--float",)])
def test_analyze_prints_the_promised_keys(heart, flags):
    result = cli("analyze", heart, "--json", *flags)
    line = json.loads(result.stdout)
    assert (result.exit_code, line["file"], line["duration_s"]) == (0, heart, 16)
    assert [(window["start_s"], window["end_s"]) for window in line["heart_rate"]] == [(0, 10), (5, 15)]
    assert line["heart_rate"][0].keys() >= {"bpm", "reason", "confidence", "contact"}
    assert line["beats"][0].keys() >= {"s1_s", "s2_s", "interval_ms", "bpm", "confidence", "trusted"}
    assert line["summary"].keys() >= {"bpm", "rmssd_ms", "sdnn_ms"}
    assert line["summary"]["bpm"] == pytest.approx(75, abs=1)


def test_one_bad_file_does_not_stop_the_others(heart):
    result = cli("analyze", "missing\x1b[2J\n.wav", heart)
    assert result.exit_code == 1
    assert result.stderr.count("\n") == 1
    assert r"missing\x1b[2J\n.wav: No such file" in result.stderr
    assert f"{heart}: 16.0 s, 7" in result.stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ("analyze",),
        ("analyze", "x.wav", "--profile", "hat"),
        ("analyze", "x.wav", "--channels", "lung"),
        ("analyze", "x.wav", "--rate", "0"),
        ("verify", "x.wav"),
        ("train", "track", "--data", "no-such-folder"),
    ],
)
def test_wrong_usage_exits_with_2(arguments):
    assert cli(*arguments).exit_code == 2


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("sim:z80", "Choose one of sim:cortex-m4, sim:linux"),
        ("no-such-port", "does not exist"),
        (__file__, "not a serial"),
    ],
)
def test_a_device_that_is_not_there_is_explained(heart, device, message):
    result = cli("verify", heart, "--device", device)
    assert result.exit_code == 1
    assert message in result.stderr


def test_verify_prints_the_promised_keys(heart):
    result = cli("verify", heart, "--device", "sim:linux", "--json")
    line = json.loads(result.stdout)
    assert (result.exit_code, line["file"], line["identical"]) == (0, heart, True)
    assert line["events"] > 20
    assert line["instructions_per_s"] is line["heap_bytes"] is None


def test_demo_shows_the_rate_beside_the_truth_and_then_the_verdict():
    *windows, verdict = map(json.loads, cli("demo", "--json").stdout.splitlines())
    assert len(windows) == 11
    assert [window["bpm"] for window in windows] == pytest.approx([window["true_bpm"] for window in windows], abs=2)
    assert max(window["bpm"] for window in windows) - windows[0]["bpm"] > 50
    assert verdict["identical"]
    assert "identical on sim:linux" in cli("demo", "--seconds", "10").stdout.splitlines()[-1]


@pytest.mark.parametrize("command", [(), *((name,) for name in main.commands), ("train", "track")])
def test_every_command_has_an_example(command):
    assert "Example: phonokit" in cli(*command, "--help").stdout


def test_analysis_loads_nothing_heavy(heart):
    program = (
        "import sys, phonokit; phonokit.analyze(sys.argv[1]); print(*{name.split('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.run([sys.executable, "-c", program, heart], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "tensorflow", "ai_edge_litert", "numba", "phonokit_device"} & set(loaded.split())


def test_every_public_name_exists():
    assert all(getattr(phonokit, name) for name in phonokit.__all__)
