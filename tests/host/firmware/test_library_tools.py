"""`compile`, `package`, `install` on a drive, and `Analyzer`."""

import json
from itertools import pairwise

import numpy as np
import pytest
from circuitpython_board import make_drive
from commands import cli
from hypothesis import given, settings, strategies as st
from recordings import with_a_silence
from scipy.signal import resample_poly

import phonokit
from phonokit.cli import library
from phonokit.firmware import bundle

SOUND = with_a_silence(channels=1)[:, 0]


def test_compile_writes_the_very_plan_that_analyze_runs(tmp_path):
    said = json.loads(cli("compile", out := tmp_path / "a.plan", "--profile", "belt", "--rate", 1000, "--json").stdout)
    assert (said["rate_hz"], said["channels"], said["bytes"]) == (1000, 1, out.stat().st_size)
    assert phonokit.files.file_sha256(out) == phonokit.analyze(SOUND[:99], rate=1000, profile="belt").plan_sha256
    assert "only on CPython" in cli("compile", out, "--method", "wiener").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rate", "44100"], "one of these rates: 1000"),
        (["--channels", "heart,-"], "takes these channels as heart"),
        (["--channels", "lung"], "not a channel role"),
        (["--set", "nothing=1"], "nothing"),
    ],
)
def test_compile_refuses_what_no_board_could_run(tmp_path, options, message):
    result = cli("compile", tmp_path / "a.plan", *options)
    assert (result.exit_code, message in " ".join(result.stderr.split()), list(tmp_path.iterdir())) == (2, True, [])


def test_neither_command_writes_over_a_users_file(tmp_path):
    (tmp_path / "rest.wav").write_bytes(b"RIFF")
    assert "is no plan" in cli("compile", tmp_path / "rest.wav").stderr
    assert "no phonokit package" in cli("package", tmp_path, "--arch", "armv6m").stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"RIFF"]


def test_a_package_has_the_source_as_it_stands_and_nothing_of_an_earlier_one(tmp_path):
    phonokit.package(tmp_path, "armv7emsp")
    assert cli("package", tmp_path, "--arch", "armv6m").exit_code == 0
    listed = dict(json.loads((tmp_path / "package.json").read_text())["urls"])
    assert {tmp_path / path for path in listed.values()} == set(tmp_path.glob("lib/**/*.mpy"))
    assert not [name for name in listed if "/app/" in name or "dsp" in name]
    for name in listed:
        package, _, path = name.removesuffix("mpy").partition("/")
        original = (bundle.package_folder(package) / f"{path}py").read_bytes()
        assert (tmp_path / "src" / package / f"{path}py").read_bytes() == original


@pytest.mark.parametrize("architecture", library.ARCHITECTURES)
def test_every_module_compiles_as_it_stands(architecture):
    assert library.ARCHITECTURES == bundle.ARCHITECTURES
    files = bundle.compiled(bundle.micropython_sources(architecture, application=True), architecture)
    assert {content[2] >> 2 for content in files.values()} == {0, 4 + bundle.ARCHITECTURES.index(architecture)}


def test_install_writes_only_the_drives_lib_and_its_stack_setting(tmp_path):
    drive = make_drive(tmp_path / "CIRCUITPY", "rp2040")
    (drive / "lib/phonokit_device").mkdir(parents=True)
    (stale := drive / "lib/phonokit_device/monitor.mpy").touch()
    (theirs := drive / "lib/neopixel.mpy").touch()
    first, second = phonokit.install(str(drive)), phonokit.install(str(drive))
    assert (first.files_sent, len(first.warnings), second.files_sent, second.warnings) == (first.files, 1, 0, ())
    assert (stale.exists(), theirs.exists()) == (False, True)
    assert {path.name for path in drive.iterdir()} == {"boot_out.txt", "code.py", "lib", "settings.toml"}
    assert not any(b"\n@micropython" in path.read_bytes() for path in drive.rglob("*.py"))


def test_install_on_linux_says_that_it_is_not_needed():
    with pytest.raises(phonokit.DeviceError, match="pip install gives you the library"):
        phonokit.install("sim:linux")


def apart(results):
    return tuple(tuple(one for one in results if isinstance(one, kind)) for kind in (phonokit.Window, phonokit.Beat))


@settings(max_examples=6)
@given(st.lists(st.integers(0, len(SOUND)), max_size=20), st.sampled_from(["track", "envelope"]))
def test_an_analyzer_gives_analyzes_own_objects(cuts, method):
    quiet = SOUND / 32768 / 8
    analysis = phonokit.analyze(quiet, rate=1000, method=method)
    analyzer = phonokit.Analyzer(1000, method=method, gain=analysis.gains)
    found = [one for a, b in pairwise([0, *sorted(cuts), len(quiet)]) for one in analyzer.push(quiet[a:b])]
    assert apart(found + analyzer.finish()) == (analysis.heart_rate, analysis.beats)


def test_an_analyzer_takes_a_sound_cards_rate_and_keeps_time_across_a_gap():
    wearer = phonokit.simulate_wearer(30, 72, snr_db=10)
    sound = np.rint(resample_poly(wearer.sound[:, 0] * 0.5, 441, 10) + 3000).astype(np.int16)
    sound = np.column_stack([0 * sound, sound])
    analyzer, found = phonokit.Analyzer(44_100, channels="-,heart"), []
    for second, block in enumerate(sound.reshape(30, -1, 2)):
        found += analyzer.skip(44_100) if second == 12 else analyzer.push(block)
    windows, beats = apart(found + analyzer.finish())
    assert [window.bpm for window in windows] == pytest.approx([72] * 5, abs=2)
    assert max(np.abs(wearer.s1_s - beat.s1_s).min() for beat in beats if beat.trusted) < 0.04
    assert next(beat for beat in beats if beat.s1_s > 13).interval_ms is None


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: phonokit.Analyzer(5), "no rate of sound"),
        (lambda: phonokit.Analyzer(1000, gain=0), "no gain"),
        (lambda: phonokit.Analyzer(1000).push([1, 2]), "these are int64"),
        (lambda: phonokit.Analyzer(1000).push(np.zeros((4, 2))), r"the shape \(n, 1\)"),
        (lambda: phonokit.Analyzer(1000).push([np.nan]), "call skip"),
        (lambda: phonokit.Analyzer(1000).skip(0.5), "whole number"),
    ],
)
def test_an_analyzer_names_what_is_wrong(use, message):
    with pytest.raises(phonokit.PhonokitError, match=message):
        use()
