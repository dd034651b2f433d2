from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import pytest

import phonokit
from phonokit import PhonokitError
from phonokit.firmware import applying, flashing
from phonokit.firmware.config_keys import read_values
from phonokit.firmware.configuration import decode_config, prepare
from phonokit.firmware.presets import BoardFacts
from phonokit.wearing import configuring

PICO = BoardFacts("micropython", "Raspberry Pi Pico W with RP2040", has_radio=True)
PICO_W = replace(PICO, heap_bytes=200_800, dsp=False)  # What is free when `flash` asks.
ESP32 = BoardFacts("micropython", "Generic ESP32 module with ESP32", 165_000, has_radio=True, dsp=False)
TINYPICO = BoardFacts("micropython", "TinyPICO with ESP32-PICO-D4")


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
        (BoardFacts("micropython", "Raspberry Pi Pico 2 W with RP2350"), "i2s", "16,17,18"),
        (ESP32, "i2s", "32,25,33"),
        # On these, the Pico's pins lead to the flash, and to an Ethernet chip.
        (TINYPICO, "none", ""),
        (BoardFacts("micropython", "M5Stack ATOM with ESP32-PICO-D4"), "none", ""),
        (BoardFacts("micropython", "W5100S-EVB-Pico with RP2040"), "none", ""),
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


@pytest.mark.parametrize(("board", "pins"), [(TINYPICO, "16,4,18"), (ESP32, "5,6,18")])
def test_a_pin_of_the_boards_own_memory_is_refused(board, pins):
    with pytest.raises(PhonokitError, match=r"the pin 1?6 leads to its own memory"):
        changed(board=board, sensor="i2s", pins=pins)


@pytest.mark.parametrize(
    ("board", "bluetooth"),
    [(ESP32, False), (replace(ESP32, heap_bytes=4 << 20), True), (replace(PICO, heap_bytes=200_000, dsp=False), True)],
    ids=["ESP32", "ESP32 with PSRAM", "Pico W"],
)
def test_the_defaults_fit_and_leave_bluetooth_off_only_if_they_must(board, bluetooth):
    warnings = []
    prepared = flashing._prepare(
        SimpleNamespace(name="board", facts=board, config_file=None), {"profile": "belt"}, warnings
    )
    assert prepared.config["bluetooth"] == bluetooth != any("Bluetooth was left off" in text for text in warnings)


@pytest.mark.parametrize(
    ("heap_kb", "changes", "pages"),
    [(480, {"bluetooth": "off"}, False), (240, {"bluetooth": "off", "model": "track-small"}, False), (200, {}, True)],
    ids=["Pico 2", "Pico with the small model", "Pico W"],
)
def test_a_board_pages_only_if_its_configuration_needs_that(heap_kb, changes, pages):
    board = replace(PICO, heap_bytes=1024 * heap_kb, dsp=False)
    prepared = flashing._prepare(SimpleNamespace(name="board", facts=board, config_file=None), read_values(changes), [])
    assert prepared.stored.get("pages", False) == pages


@pytest.mark.parametrize(
    ("board", "changes", "model"),
    [
        (PICO_W, {"bluetooth": "off"}, ""),
        (PICO_W, {}, "track-small"),
        (ESP32, {}, "track-small"),
        (PICO_W, {"method": "cwt", "bluetooth": "off"}, ""),
    ],
)
def test_the_small_model_is_taken_only_where_the_other_does_not_fit(board, changes, model):
    target, warnings = SimpleNamespace(name="board", facts=board, config_file=None), []
    prepared = flashing._prepare(target, read_values({"profile": "belt"} | changes), warnings)
    assert (prepared.config["model"], any("track-small" in text for text in warnings)) == (model, bool(model))
    assert prepared.config["bluetooth"] or board is ESP32 or changes


@pytest.mark.parametrize("changes", [{"bluetooth": "on"}, {"buffer_ms": 2000}])
def test_a_change_that_needs_no_new_plan_must_still_fit(monkeypatch, changes):
    old = changed(board=ESP32, bluetooth="off").stored
    monkeypatch.setattr(
        configuring, "connected", lambda device: nullcontext(SimpleNamespace(name="board", connection=None))
    )
    monkeypatch.setattr(configuring, "read_config", lambda connection: old)
    monkeypatch.setattr(configuring, "facts_of", lambda connection: ESP32)
    with pytest.raises(phonokit.DeviceError, match=r"needs about \d+ KB of heap, and board has 161 KB"):
        phonokit.configure("board", changes)


@pytest.mark.parametrize(
    ("said", "encryption", "warning"),
    [
        ({"encryption": "frames"}, True, None),
        ({"encryption": "off"}, False, "set encryption=on"),
        ({"encryption": "missing"}, True, "has no AES"),
        ({}, True, "this runtime cannot make up for it"),
    ],
)
def test_a_radio_that_nothing_protects_is_warned_of(said, encryption, warning):
    found = applying.problems({"problems": [], "radio": True} | said, PICO.name, {"encryption": encryption})
    assert [warning in text and "link is not encrypted" in text for text in found] == ([True] if warning else [])


def test_only_what_the_plan_depends_on_makes_a_new_plan():
    old = decode_config(changed(method="cwt", **{"settings.r1": "0.15"}).to_bytes())
    assert changed(old, name="new", gain=30).plan is None
    assert changed(old, name="new").config["settings.r1"] == 0.15
    assert changed(old, **{"settings.r1": ""}).stored["plan"] != old["plan"]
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
