"""CircuitPython's microphones and its waiting, on each port's stand-ins and their virtual clock."""

import importlib
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from circuitpython_modules import BETWEEN_BLOCKS_US, Hardware

from phonokit_core.errors import PhonokitError
from phonokit_device.clock import TICKS_MASK

PDM = {"sensor": "pdm", "pins": "MICROPHONE_CLOCK,MICROPHONE_DATA", "rate": 16_000}
ADC = {"sensor": "buffered-adc", "pins": "A0", "rate": 4000}
OURS = ("phonokit_device.app.boards.circuitpython", "phonokit_device.microphones.circuitpython")


def tone(us):
    return round(8000 * np.sin(2 * np.pi * 5 * us / 1e6))


@pytest.fixture
def plug_in(monkeypatch):
    """Gives the chip's hardware, and the board."""

    def plug(chip):
        hardware = Hardware(chip, sound=tone)
        modules = hardware.modules() | {"usb_cdc": SimpleNamespace(data=SimpleNamespace(write=None, in_waiting=0))}
        time = modules.pop("time")
        for name, module in modules.items():
            monkeypatch.setitem(sys.modules, name, module)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", hardware.platform)
            board, _ = map(importlib.import_module, OURS)
        board.time = time
        return hardware, board.Board("home", "a", False, "")

    yield plug
    for name in OURS:
        del sys.modules[name]


def open_sensor(board, config):
    drivers, options = sys.modules[OURS[1]], {"block_bytes": board.BLOCK_BYTES, "clock": board.ticks_us}
    sensor = (drivers.Pdm if config["sensor"] == "pdm" else drivers.BufferedAdc)(
        config["pins"].split(","), 0, **options
    )
    sensor.start(config["rate"], 1)
    return sensor


def listen(hardware, sensor, rate, blocks):
    """Each block's end by the samples, over the clock's; its hole; and its sound."""
    began_us, count, found = hardware.us, 0, []
    for _ in range(blocks):
        block = np.frombuffer(sensor.read_raw(), "<u2").astype(int) - 32_768
        count += sensor.lost + len(block)
        found.append((count / rate - (hardware.us - began_us) / 1e6, sensor.lost / rate, block))
        sensor.lost = 0
    return zip(*found, strict=True)


@pytest.mark.parametrize(
    ("chip", "config"),
    [("nRF52840", PDM), ("rp2040", PDM), ("rp2040", ADC), ("ESP32S3", ADC), ("ESP32S2", ADC | {"rate": 1000})],
)
def test_the_samples_keep_the_clocks_time_and_only_the_interpreters_own_is_lost(plug_in, chip, config):
    hardware, board = plug_in(chip)
    hardware.us = TICKS_MASK - 1_000_000
    errors_s, holes_s, blocks = listen(hardware, open_sensor(board, config), config["rate"], 100)
    assert np.abs(errors_s).max() <= 1 / config["rate"]
    assert max(holes_s) <= BETWEEN_BLOCKS_US / 1e6 + 1 / config["rate"]
    assert np.ptp(blocks) == pytest.approx(16_000, abs=32)


def test_espressifs_pdm_is_signed_and_loses_nothing_until_its_buffer_is_full(plug_in):
    hardware, board = plug_in("ESP32S3")
    sensor, heard = open_sensor(board, PDM), []
    for pause_us in (0, 0, 0, 0, 50_000, 0, 0, 0):
        hardware.us += pause_us
        _, holes_s, blocks = listen(hardware, sensor, 16_000, 1)
        assert holes_s == (0,)
        heard += list(blocks[0])
    assert np.abs(np.diff(heard)).max() <= 17  # The tone's steepest step.
    hardware.us += 1_000_000
    _, holes_s, _ = listen(hardware, sensor, 16_000, 10)
    assert sum(holes_s) == pytest.approx(1 - 0.09, abs=0.03)


def test_a_block_that_ends_early_counts_as_lost(plug_in):
    _, board = plug_in("rp2040")
    sensor = open_sensor(board, ADC)
    sensor._input.good = 0
    assert sensor.read_raw() is None
    sensor._input.good = 100
    assert (len(sensor.read_raw()), sensor.lost) == (200, 2 * (480 + 12) - 100)


@pytest.mark.parametrize("config", [PDM, ADC])
def test_a_sensor_that_was_left_running_gives_its_pins_to_the_next(plug_in, config):
    _, board = plug_in("rp2040")
    first = open_sensor(board, config)
    assert open_sensor(board, config).read_raw()
    with pytest.raises(PhonokitError, match="not running"):
        first.read()


@pytest.mark.parametrize(
    ("chip", "config", "message"),
    [
        ("nRF52840", ADC, "no driver for that microphone here. Choose another kind"),
        ("ESP32S2", PDM, "no driver for that microphone"),
        ("rp2040", ADC | {"pins": "D5"}, "on D5: Invalid pin"),
        ("rp2040", ADC | {"pins": "A9"}, "on A9"),
        ("rp2040", ADC | {"pins": "board_id"}, "must be of type Pin"),
    ],
)
def test_what_a_board_lacks_is_named(plug_in, chip, config, message):
    with pytest.raises(PhonokitError, match=message):
        open_sensor(plug_in(chip)[1], config)


def test_the_board_sleeps_when_idle_but_not_between_blocks(plug_in):
    hardware, board = plug_in("nRF52840")
    board.wait(5)
    assert hardware.us == 0
    board.wait(250)
    assert hardware.us == 250_000
