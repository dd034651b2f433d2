"""Unmodified bleak, and bumble's own clients, against the runtimes' service code on the virtual radio."""

import asyncio
import json
import os
import signal
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from bumble.att import ATT_Error
from bumble.core import UUID
from bumble.device import Peer
from bumble.hci import Address
from bumble.profiles.battery_service import BatteryServiceProxy
from bumble.profiles.device_information_service import DeviceInformationServiceProxy
from bumble.profiles.heart_rate_service import HeartRateServiceProxy
from wearing import command, until

import phonokit
from phonokit import keys
from phonokit.connection import Connection
from phonokit.devices import open_port
from phonokit_core import gatt
from phonokit_core.wire import messages, proofs
from phonokit_device.radio.linux import Stack
from phonokit_hil.radio import virtual_radio
from phonokit_hil.radio.air import PERIPHERAL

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


def test_stream_resumes_after_a_lost_link_and_pull_equals_a_pull_by_wire(board, tmp_path):
    readings, beats, notices = phonokit.stream(NAME, record=tmp_path / "air.wav"), [], []
    while "reconnected" not in notices or len(beats) < 10:
        if isinstance(reading := next(readings), phonokit.Notice):
            notices.append(reading.kind)
        elif isinstance(reading, phonokit.Run):
            beats.clear()
        elif isinstance(reading, phonokit.Beat):
            beats.append(reading.s1_s)
            if len(beats) == 3 and "disconnected" not in notices:
                board.radio.break_connections()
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


async def as_an_app(air, work):
    connection = await (await air.device()).connect(Address(PERIPHERAL))
    await (peer := Peer(connection)).discover_all()
    try:
        return await work(peer)
    finally:
        await connection.disconnect()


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


def test_an_unpaired_central_cannot_write(started):
    async def write(peer):
        (to_device,) = peer.get_characteristics_by_uuid(UUID(gatt.TO_DEVICE))
        with pytest.raises(ATT_Error, match="INSUFFICIENT_ENCRYPTION"):
            await to_device.write_value(b"\0", with_response=True)

    started.radio.run(as_an_app(started.radio.air, write))


def test_without_the_key_there_is_only_the_open_heart_rate(started, stranger):
    with phonokit.open_device(NAME) as device:
        for kind in (*range(messages.LOAD, messages.FINISH + 1), *range(messages.CLOCK, messages.PUT + 1)):
            with pytest.raises(phonokit.DeviceError, match="needs the device's key"):
                device.connection.ask(kind, bytes(16))
        readings = phonokit.stream(device)
        assert next(one.bpm for one in readings if getattr(one, "bpm", None)) == pytest.approx(84, abs=1)
        readings.close()


def test_a_wrong_key_and_a_replayed_answer_are_refused(started, stranger):
    identity = bytes.fromhex((path := phonokit.pair(started.port)).name)
    key, nonce = keys.find(identity), os.urandom(16)
    path.unlink()
    with open_port(NAME) as port:
        connection = Connection(port, NAME)

        def answer(key):
            return nonce + proofs.proof(key, proofs.HOST, bytes.fromhex(connection.about["challenge"]), nonce)

        def refused(given):
            with pytest.raises(phonokit.DeviceError, match="key is wrong"):
                connection.ask(messages.UNLOCK, given)
            with pytest.raises(phonokit.DeviceError, match="needs the device's key"):
                connection.ask(messages.CONFIG)

        refused(answer(bytes(32)))
        refused(answer(key))  # A challenge allows one try.
        connection.greet()
        connection.ask(messages.UNLOCK, overheard := answer(key))
        assert json.loads(connection.ask(messages.STATUS))["id"] == identity.hex()
        connection.greet()
        refused(overheard)


def test_the_key_is_proved_to_a_device_that_answers_late(started, monkeypatch):
    with open_port(NAME) as port:
        read, on_the_way = port.read, []

        def read_late():
            """By then the host has greeted again."""
            on_the_way.append((time.monotonic() + 1.2, read()))
            return on_the_way.pop(0)[1] if on_the_way[0][0] < time.monotonic() else b""

        monkeypatch.setattr(port, "read", read_late)
        assert not Connection(port, NAME).locked


def test_a_linux_board_stays_on_a_bus_that_stalls_during_a_burst(monkeypatch):
    settings = {"name": "busy", "profile": "chest", "heart_rate_service": False, "encryption": False, "battery": ""}
    with virtual_radio(23) as radio:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", radio.serve_bluez())
        with closing(Stack(SimpleNamespace(describe=lambda: {"board": "Pi"}), settings, bytes(36))) as stack:
            bus = "org.freedesktop.DBus"
            asking = stack._call("/", f"{bus}.GetConnectionUnixProcessID", "s", bus, to=bus)
            (daemon,) = asyncio.run_coroutine_threadsafe(asking, stack._loop).result()
            os.kill(daemon, signal.SIGSTOP)
            stack.write(bytes(20 * 1000))
            time.sleep(0.3)
            os.kill(daemon, signal.SIGCONT)
            until(lambda: stack.readinto(memoryview(bytearray(1)), False) == 0 and not stack.congested)
            assert stack._bus.connected


def test_the_open_heart_rate_can_be_turned_off(started, stranger):
    phonokit.configure(started.port, {"heart_rate_service": "off"})
    phonokit.pair(started.port).unlink()
    with pytest.raises(phonokit.DeviceError, match="gives nothing without its key"):
        list(phonokit.stream(NAME, seconds=5))
