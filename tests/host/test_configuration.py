import pytest

import phonokit
from phonokit import PhonokitError
from phonokit.deploy.document import prepare, read_document
from phonokit.deploy.options import read_values
from phonokit.deploy.presets import BoardFacts

PICO = BoardFacts("micropython", "Raspberry Pi Pico W with RP2040", has_radio=True)


def changed(old=None, board=PICO, **values):
    return prepare(old, read_values(values), board)


@pytest.mark.parametrize(
    ("board", "sensor", "pins"),
    [
        (PICO, "i2s", "16,17,18"),
        (BoardFacts("micropython", "Generic ESP32S3 module with ESP32S3"), "i2s", "5,6,7"),
        (BoardFacts("circuitpython", "Feather Sense with nRF52840"), "pdm", "MICROPHONE_CLOCK,MICROPHONE_DATA"),
        (BoardFacts("linux", "Raspberry Pi 4", capture_cards=("mic",)), "alsa", ""),
        (BoardFacts("micropython", "Something new"), "none", ""),
    ],
)
def test_each_board_starts_with_its_own_wiring(board, sensor, pins):
    config = changed(board=board).config
    assert (config["sensor"], config["pins"]) == (sensor, pins)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"profil": "belt"}, "Did you mean profile"),
        ({"profile": "wrist"}, "Give chest, belt"),
        ({"gain": "nan"}, "from 0 to 48"),
        ({"gain": "inf"}, "from 0 to 48"),
        ({"rate": 44100}, "one of 1000"),
        ({"rate": 1000}, "takes only these rates"),
        ({"name": "é" * 14}, "26 bytes"),
        ({"name": "a\nb"}, "26 bytes"),
        ({"pins": "1,1,2"}, "different pins"),
        ({"pins": "1,2"}, "needs 3 pin"),
        ({"pins": "1,3,4"}, "pin after sck"),
        ({"sensor": "alsa"}, "has no sensor alsa"),
        ({"channels": "3"}, "at most 2"),
        ({"method": "unet"}, "Linux boards only"),
        ({"method": "cwt", "settings.nothing": 1}, "nothing"),
        ({"model": "missing.tflite"}, "missing.tflite"),
        ({"log_limit_kb": 3}, "at least 32 KB"),
    ],
)
def test_a_bad_value_is_refused_with_its_remedy(values, message):
    with pytest.raises(PhonokitError, match=message):
        changed(**values)


def test_only_what_the_plan_depends_on_makes_a_new_plan():
    old = read_document(changed(method="cwt", **{"settings.r1": "0.15"}).sealed())
    assert changed(old, name="new", gain=30).plan is None
    assert changed(old, name="new").config["settings.r1"] == 0.15
    assert changed(old, **{"settings.r1": ""}).document["plan"] != old["plan"]
    assert "settings.r1" not in changed(old, method="track").config
    assert changed(old, sensor="adc").config["pins"] == "26"


def test_a_configuration_comes_back_from_toml(tmp_path):
    config = changed(method="cwt", name='Zoë\'s "belt" #1', **{"settings.r1": 0.15}).config
    phonokit.export_config(config, tmp_path / "belt.toml")
    assert prepare(None, phonokit.import_config(tmp_path / "belt.toml"), PICO).config == config


@pytest.mark.parametrize(
    ("text", "message"), [("gain = ", "not TOML"), ("format = 2", "Update"), ("gain = 99", "0 to")]
)
def test_a_bad_toml_file_is_named(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(PhonokitError, match=rf"bad\.toml.*{message}"):
        phonokit.import_config(tmp_path / "bad.toml")
