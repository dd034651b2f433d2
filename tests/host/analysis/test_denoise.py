import json
import re

import numpy as np
import pytest
import soundfile
from commands import cli
from vest_cases import in_a_room

import phonokit
from phonokit.analysis import pipelines
from phonokit.cli import options


@pytest.fixture
def ward(tmp_path):
    soundfile.write(tmp_path / "<b>ward.flac", in_a_room(4, 8000)[1][:, :2] / 8, 8000)
    return tmp_path / "<b>ward.flac"


def test_the_commands_offer_the_methods_that_there_are():
    for name in ("METHODS", "DENOISERS", "CLASSIFIERS", "VERIFIABLE"):
        assert getattr(options, name) == tuple(getattr(pipelines, name))


@pytest.mark.parametrize("name", ["clean.wav", "clean.FLAC"])
def test_the_file_holds_what_the_function_returns(ward, name):
    result = cli("denoise", ward, ward.with_name(name), "--channels", "heart,noise", "--json")
    line, (written, rate) = json.loads(result.stdout), soundfile.read(ward.with_name(name))
    assert (result.exit_code, line["method"], line["channels"], line["rate_hz"], rate) == (0, "subband", 1, 2000, 2000)
    assert written == pytest.approx(phonokit.denoise(ward, channels="heart,noise").sound[:, 0], abs=2**-23)
    assert sorted(path.name for path in ward.parent.iterdir()) == [ward.name, name]


def test_the_report_stands_alone_keeps_the_name_as_text_and_shows_the_noise_falling(ward):
    page = ward.with_name("ward.html")
    result = cli(
        "denoise",
        ward,
        ward.with_name("clean.wav"),
        "--channels",
        "heart,noise",
        "--method",
        "wiener",
        "--report",
        page,
    )
    assert "4.0 s of 1 channel(s) at 2000 Hz, cleaned by wiener" in result.stdout
    text = page.read_text()
    assert ("&lt;b&gt;ward" in text, "<b>" in text, "://" in text.split("base64")[0]) == (True, False, False)
    assert text.count("data:image/webp") == 1
    assert float(re.findall(r"<td[^>]*>(\S+) dB", text)[2]) < -15


def test_a_report_of_too_little_sound_says_so(tmp_path):
    phonokit.denoise(np.zeros((100, 2)), rate=2000, channels="heart,noise", report=tmp_path / "page.html")
    assert "too short to draw" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("out", "flags", "status", "message"),
    [
        ("clean.wav", (), 1, "no channel with the role 'noise'"),
        ("clean.mp3", ("--channels", "heart,noise"), 1, ".wav or .flac"),
        ("<b>ward.flac", ("--channels", "heart,noise"), 1, "must be different files"),
        ("nowhere/clean.wav", ("--channels", "heart,noise"), 1, "folder does not exist"),
        ("clean.wav", ("--method", "nlms", "--set", "taps=100"), 2, "in steps of 8"),
    ],
)
def test_what_cannot_be_done_is_said_and_nothing_is_written(ward, out, flags, status, message):
    before = ward.read_bytes()
    result = cli("denoise", ward, ward.parent / out, *flags)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr
    assert ([*ward.parent.iterdir()], ward.read_bytes()) == ([ward], before)


def test_a_failure_leaves_the_old_output_whole(tmp_path):
    (out := tmp_path / "clean.flac").write_bytes(b"old")
    with pytest.raises(phonokit.PhonokitError, match="passes full scale"):
        phonokit.denoise(900 * in_a_room(2)[1][:, :2], out, rate=2000, channels="heart,noise")
    assert ([*tmp_path.iterdir()], out.read_bytes()) == ([out], b"old")
