"""The Linux runtime's radio against a stand-in for BlueZ that is absent, blocked, restarted or slow."""

import asyncio
import gc
import os
import signal
import sys
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
from bumble.att import ATT_Error
from bumble.core import UUID
from bumble.device import Peer
from bumble.hci import Address
from wearing import until

from phonokit import PhonokitError
from phonokit_core import gatt
from phonokit_device.app.radio import linux
from phonokit_hil.radio import virtual_radio
from phonokit_hil.radio.air import PERIPHERAL

SETTINGS = {"name": "pi", "profile": "chest", "heart_rate_service": False, "encryption": True, "battery": ""}
OUTAGES = {
    "bluetoothd": lambda bluez, out: bluez.run_daemon(not out),
    "adapter": lambda bluez, out: bluez.plug(not out),
    "rfkill": lambda bluez, out: bluez.rfkill(out),
}


@pytest.fixture
def radio(monkeypatch):
    with virtual_radio(23) as radio:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", radio.serve_bluez())
        monkeypatch.setattr(linux, "_RETRY_S", 0.05)
        yield radio


def start():
    return closing(linux.Stack(SimpleNamespace(describe=lambda: {"board": "Pi"}), SETTINGS, bytes(36)))


def write(radio, data):
    """As a central that stays connected."""

    async def work():
        await (peer := Peer(await (await radio.air.device()).connect(Address(PERIPHERAL)))).discover_all()
        await peer.get_characteristics_by_uuid(UUID(gatt.TO_DEVICE))[0].write_value(data, with_response=True)

    radio.run(work())


def assert_serves(radio, stack):
    write(radio, b"hello")
    buffer = memoryview(bytearray(20))
    assert buffer[: until(lambda: stack.readinto(buffer, False))] == b"hello"


def signal_the_bus(stack):
    bus = "org.freedesktop.DBus"
    asking = stack._call("/", f"{bus}.GetConnectionUnixProcessID", "s", bus, to=bus)
    (daemon,) = asyncio.run_coroutine_threadsafe(asking, stack._loop).result()
    return lambda number: os.kill(daemon, number)


def held():
    return threading.active_count(), len(os.listdir("/proc/self/fd"))  # noqa: PTH208


def assert_fails_cleanly():
    gc.collect()
    gc.disable()  # It would close what was left open.
    try:
        before = held()
        with pytest.raises(PhonokitError, match=r"BlueZ cannot start the radio \(.+\)\. Check"):
            start()
        assert all(now <= earlier for now, earlier in zip(held(), before, strict=True))
    finally:
        gc.enable()


@pytest.mark.parametrize("outage", OUTAGES)
def test_a_start_that_fails_leaves_nothing_behind_and_the_next_one_works(radio, outage):
    radio.run(OUTAGES[outage](radio.bluez, True))
    assert_fails_cleanly()
    radio.run(OUTAGES[outage](radio.bluez, False))
    with start() as stack:
        assert_serves(radio, stack)


@pytest.mark.parametrize("address", ["unix:path={}/none", "nonsense"])
def test_a_start_without_a_bus_leaves_nothing_behind(monkeypatch, tmp_path, address):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address.format(tmp_path))
    assert_fails_cleanly()


def test_a_start_on_a_bus_that_hangs_leaves_nothing_behind(radio, monkeypatch):
    with start() as stack:
        send = signal_the_bus(stack)
    monkeypatch.setattr(linux, "_TIMEOUT_S", 0.2)
    send(signal.SIGSTOP)
    try:
        assert_fails_cleanly()
    finally:
        send(signal.SIGCONT)


@pytest.mark.parametrize("outage", OUTAGES)
def test_the_radio_reports_an_outage_forgets_its_host_and_comes_back(radio, outage):
    with start() as stack:
        assert_serves(radio, stack)
        connections = stack.connections
        radio.run(OUTAGES[outage](radio.bluez, True))
        until(lambda: "cannot start the radio" in stack.problem)
        assert stack.connections > connections
        radio.run(OUTAGES[outage](radio.bluez, False))
        until(lambda: not stack.problem)
        assert_serves(radio, stack)


def test_an_advertisement_that_bluez_drops_is_registered_again(radio):
    with start() as stack:
        radio.run(radio.bluez.release_advertisement())
        until(lambda: radio.air.peripheral and not stack.problem)
        assert_serves(radio, stack)


def test_the_radio_comes_back_on_a_new_bus(radio, monkeypatch):
    with start() as stack, virtual_radio(23) as other:
        send = signal_the_bus(stack)
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", other.serve_bluez())
        send(signal.SIGTERM)
        until(lambda: other.air.peripheral and not stack.problem)
        assert_serves(other, stack)


def test_a_board_without_cryptography_demands_pairing(radio, monkeypatch):
    monkeypatch.setitem(sys.modules, "phonokit_core.wire.aes", None)
    with start() as stack, pytest.raises(ATT_Error, match="INSUFFICIENT_ENCRYPTION"):
        assert stack.link_encrypted
        write(radio, b"hello")


def test_the_radio_stays_on_a_bus_that_stalls_during_a_burst(radio):
    with start() as stack:
        send = signal_the_bus(stack)
        send(signal.SIGSTOP)
        stack.write(bytes(20 * 1000))
        time.sleep(0.3)
        send(signal.SIGCONT)
        until(lambda: stack.readinto(memoryview(bytearray(1)), False) == 0 and not stack.congested)
        assert stack.connections == 0
