"""The package of the plug-ins' guide, as pip would install it."""

import re
import tomllib
from pathlib import Path

import pytest
from commands import cli

import phonokit
from phonokit import extras
from phonokit.firmware.presets import BoardFacts

GUIDE = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", (Path(__file__).parents[2] / "docs/how-to/plug-ins.md").read_text()))
BOARD = BoardFacts("micropython", "BELT REV B with ESP32")


@pytest.fixture
def my_lab(tmp_path, monkeypatch):
    groups = tomllib.loads(GUIDE["toml"])["project"]["entry-points"]
    (about := tmp_path / "my_lab-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: my-lab\n")
    lines = (f"[{group}]\n{name} = {value}\n" for group in groups for name, value in groups[group].items())
    (about / "entry_points.txt").write_text("".join(lines))
    (tmp_path / "my_lab.py").write_text(GUIDE["python"])
    (tmp_path / "a.BELT").write_bytes(b"BELT\xd0\x07\0\0" + phonokit.simulate_wearer(11, 80, rate=2000).sound.tobytes())
    monkeypatch.syspath_prepend(tmp_path)
    extras.plugins.cache_clear()
    yield __import__("my_lab")
    extras.plugins.cache_clear()


def test_its_files_are_found_and_read_and_its_board_is_known(my_lab, tmp_path):
    (tmp_path / "b.belt").write_text("It declines this one.")
    read, declined = phonokit.analyze_all(tmp_path)
    assert (read.input_rate_hz, read.summary.bpm) == (2000, pytest.approx(80, abs=1))
    assert "is not a sound file" in declined.error
    assert [BOARD.defaults()[key] for key in ("sensor", "pins", "gain", "rate")] == ["i2s", "2,3,4", 30, 8000]


@pytest.mark.parametrize(
    ("reader", "message"),
    [
        (lambda path: 1 / 0, "ZeroDivisionError.* uninstall my-lab"),
        (lambda path: ([1, 2], 1000, ["PCG", "ECG"]), "2 labels for 1 channels"),
        (lambda path: ([1, 2], None), "Give it with --rate"),
        (lambda path: (["a"], 1000), "real numbers"),
    ],
)
def test_a_faulty_reader_gives_a_plain_error(my_lab, tmp_path, monkeypatch, reader, message):
    monkeypatch.setattr(my_lab, "read_belt", reader)
    assert re.search(f"a.BELT.*{message}", cli("analyze", tmp_path / "a.BELT").stderr)


@pytest.mark.parametrize("config", [{}, {"sensor": "alsa"}, {"sensor": "i2s", "gain": 99}])
def test_a_faulty_preset_names_its_package(my_lab, monkeypatch, config):
    monkeypatch.setitem(my_lab.BELT_BOARD, "config", config)
    with pytest.raises(phonokit.PhonokitError, match="uninstall my-lab"):
        BOARD.defaults()
