"""Unmodified bleak, and bumble's own clients, against the runtimes' service code on the virtual radio."""

import asyncio
import time

import numpy as np
import pytest
import soundfile
from bumble.profiles.battery_service import BatteryServiceProxy
from bumble.profiles.device_information_service import DeviceInformationServiceProxy
from bumble.profiles.heart_rate_service import HeartRateServiceProxy
from central import as_an_app
from commands import cli
from wearing import command, until

import phonokit
from phonokit.link import keys
from phonokit.link.connection import Connection
from phonokit.link.devices import open_port
from phonokit_core.wire import messages

pytestmark = pytest.mark.full

WEARER = phonokit.simulate_wearer(60, 84, variability=0.01)
NAME = "ble:left ear"


@pytest.fixture(scope="module")
def started(kind):
    with (
        phonokit.emulate(kind, WEARER.sound, rate=1000, speed=2, bluetooth=True) as emulator,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", emulator.bus)
        phonokit.configure(emulator.port, {"name": "left ear", "log": "sound"})
        yield emulator


@pytest.fixture(params=[23, 247])
def board(started, request):
    started.radio.central.mtu = request.param
    return started


@pytest.fixture
def stranger(monkeypatch, tmp_path):
    """A computer without the key."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))


def test_a_device_is_found_by_its_name_or_its_id(started):
    (found,) = (one for one in phonokit.find_devices() if one.kind == "bluetooth")
    assert found.device == NAME
    with phonokit.open_device("ble:" + found.description.split()[1].upper()) as device:
        assert phonokit.info(device).name == "left ear"


@pytest.mark.parametrize("board", [23, 247], indirect=True)
def test_stream_resumes_after_a_lost_link_and_pull_equals_a_pull_by_wire(board, tmp_path):
    readings, beats, notices = phonokit.stream(NAME, record=tmp_path / "air.wav"), [], []
    levels = 0
    while "reconnected" not in notices or len(beats) < 10:
        if isinstance(reading := next(readings), phonokit.Notice):
            notices.append(reading.kind)
        elif isinstance(reading, phonokit.Run):
            beats.clear()
        elif isinstance(reading, phonokit.Beat):
            beats.append(reading.s1_s)
        elif isinstance(reading, phonokit.Level) and "recording" in notices and (levels := levels + 1) == 3:
            board.radio.break_connections()  # By now more than a second of sound is in the file.
    readings.close()
    assert np.diff(beats) == pytest.approx(60 / 84, abs=0.06)
    assert soundfile.read(tmp_path / "air.wav", 400, dtype="int16")[0].tobytes() in WEARER.sound.tobytes()

    phonokit.pull(tmp_path / "wire", board.port, erase=True)  # So that there is little to fetch.
    until(lambda: phonokit.info(board.port).log_bytes > 5000)
    (pulled,) = command("pull", tmp_path / "air", "--device", NAME, "--json")
    assert pulled["new_bytes"] > 5000
    phonokit.pull(tmp_path / "wire", board.port)
    for segment in (tmp_path / "air" / "log").iterdir():
        assert (tmp_path / "wire" / "log" / segment.name).read_bytes().startswith(segment.read_bytes())


def test_settings_change_over_the_air(board):
    size = board.radio.central.mtu
    with phonokit.open_device(NAME) as device:
        assert phonokit.configure(device, {"log_limit_kb": 5000 + size})["log_limit_kb"] == 5000 + size
        until(lambda: device.connection.port._to_device.max_write_without_response_size == size - 3)
        with pytest.raises(phonokit.DeviceError, match="cannot be done over Bluetooth"):
            phonokit.pair(device, new=True)
    assert phonokit.configure(board.port)["log_limit_kb"] == 5000 + size


def test_bumbles_clients_read_the_standard_services(started, kind):
    async def read(peer):
        heard, beating = asyncio.Queue(), []
        await peer.create_service_proxy(HeartRateServiceProxy).heart_rate_measurement.subscribe(heard.put_nowait)
        while len(beating) < 2:
            if (measurement := await heard.get()).rr_intervals:
                beating.append(measurement)
        battery = peer.create_service_proxy(BatteryServiceProxy)
        maker = await peer.create_service_proxy(DeviceInformationServiceProxy).manufacturer_name.read_value()
        return beating, maker, battery and await battery.battery_level.read_value()

    beating, maker, battery = started.radio.run(as_an_app(started.radio.air, read))
    for measurement in beating:
        assert measurement.heart_rate == pytest.approx(84, abs=1)
        assert measurement.sensor_contact_detected
        assert measurement.rr_intervals == pytest.approx([60 / 84] * len(measurement.rr_intervals), abs=0.04)
    assert (maker, battery) == ("phonokit", 80 if kind == "linux" else None)


def test_nobody_pairs_and_no_setting_can_be_read_on_the_air(started, monkeypatch):
    with open_port(NAME) as port:
        read, heard = port.read, bytearray()
        monkeypatch.setattr(port, "read", lambda: heard.extend(data := read()) or data)
        assert b"left ear" in Connection(port, NAME).ask(messages.CONFIG)
        assert not port.paired
    assert b"challenge" in heard
    assert b"left ear" not in heard


def test_flash_and_info_say_that_the_link_is_not_encrypted(started):
    def said(*arguments):
        return cli(*arguments, "--device", started.port).stderr

    for name in ("info", "flash"):
        assert "link is not encrypted, so each frame is encrypted" in said(name)
    assert phonokit.info(started.port).encryption == "frames"


def test_without_the_key_there_is_only_the_open_heart_rate(started, stranger):
    with phonokit.open_device(NAME) as device:
        device.connection.locked = False  # So that it is the device that refuses.
        for kind in (*range(messages.LOAD, messages.FINISH + 1), *range(messages.CLOCK, messages.PUT + 1)):
            with pytest.raises(phonokit.DeviceError, match="needs the device's key"):
                device.connection.ask(kind, bytes(16))
        readings = phonokit.stream(device)
        assert next(one.bpm for one in readings if getattr(one, "bpm", None)) == pytest.approx(84, abs=1)
        readings.close()


def test_a_wrong_key_is_refused(started, stranger):
    keys.store(bytes.fromhex(phonokit.pair(started.port).name) + bytes(32))
    with pytest.raises(phonokit.DeviceError, match="key is wrong"):
        phonokit.info(NAME)


def test_the_key_is_proved_to_a_device_that_answers_late(started, monkeypatch):
    with open_port(NAME) as port:
        read, on_the_way = port.read, []

        def read_late():
            """By then the host has greeted again."""
            on_the_way.append((time.monotonic() + 1.2, read()))
            return on_the_way.pop(0)[1] if on_the_way[0][0] < time.monotonic() else b""

        monkeypatch.setattr(port, "read", read_late)
        assert not Connection(port, NAME).locked


def test_the_open_heart_rate_can_be_turned_off(started, stranger):
    phonokit.configure(started.port, {"heart_rate_service": "off"})
    phonokit.pair(started.port).unlink()
    with pytest.raises(phonokit.DeviceError, match="gives nothing without its key"):
        list(phonokit.stream(NAME, seconds=5))
