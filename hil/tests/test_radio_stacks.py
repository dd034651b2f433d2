"""What differs between Bluetooth stacks, with the whole runtime on an emulated board and unmodified bleak."""

import struct
from contextlib import contextmanager

import pytest
from wearing import changed_runtime, until

import phonokit
from phonokit.link.ports import Disconnected
from phonokit_core.wire import messages

pytestmark = pytest.mark.full
NAME = "ble:belt"


@contextmanager
def belt(kind, monkeypatch, **options):
    with phonokit.emulate(kind, bluetooth=True, **options) as board:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", board.bus)
        phonokit.configure(board.port, {"name": "belt"})
        yield board


def without_aes(kind, folder):
    if kind == "linux":
        return changed_runtime(folder, "app/radio/linux/__init__.py", "wire.aes import", "wire.absent import")
    return changed_runtime(folder, "app/radio/micropython.py", "import cryptolib", "import absent as cryptolib")


def test_nimble_carries_encrypted_frames_without_pairing(emulator, monkeypatch):
    with belt("cortex-m4", monkeypatch, bluetooth_stack="nimble"), phonokit.open_device(NAME) as device:
        assert phonokit.configure(device, {"log_limit_kb": 999})["log_limit_kb"] == 999
        assert (device.about["encryption"], device.connection.port.paired) == ("frames", False)
        assert phonokit.verify(phonokit.simulate_wearer(2).sound, device, rate=1000).identical


@pytest.mark.parametrize(("kind", "options"), [("linux", {}), ("cortex-m4", {"bluetooth_stack": "nimble"})])
def test_without_aes_the_host_pairs_by_itself_at_each_connection(emulator, monkeypatch, tmp_path, kind, options):
    with belt(kind, monkeypatch, source=without_aes(kind, tmp_path), **options):
        for _ in range(2):
            with phonokit.open_device(NAME) as device:
                assert phonokit.info(device).name == "belt"
                assert (device.about["encryption"], device.connection.port.paired) == ("link", True)


def test_btstack_without_aes_gives_nothing_until_encryption_is_turned_off(emulator, monkeypatch, tmp_path):
    with belt("cortex-m4", monkeypatch, source=without_aes("cortex-m4", tmp_path)) as board:
        with pytest.raises(phonokit.DeviceError, match="set encryption=off over USB"):
            phonokit.info(NAME)
        phonokit.configure(board.port, {"encryption": "off"})
        assert "is not encrypted" in phonokit.pull(tmp_path / "pulled", NAME).warnings[0]
        readings = phonokit.stream(NAME)
        assert next(readings).kind == "unencrypted"
        readings.close()


def test_btstacks_queue_stays_small_while_a_host_asks_for_sound_and_takes_none(emulator, monkeypatch):
    with belt("cortex-m4", monkeypatch) as board, phonokit.open_device(NAME) as device:
        bridge, connection = board.radio.bridge, device.connection
        connection.timeout_s = 600  # It asks again each second, until the board gives up on it.
        heard = connection.request(messages.WATCH, struct.pack(messages.WATCH_FROM, 0, 0, True))
        until(lambda: next(heard)[0] == messages.HEARD)
        board.radio.run(bridge.stall())
        with pytest.raises(Disconnected, match="broke"):
            for _ in heard:
                assert bridge.most_queued_bytes < 3200
        assert 0 < bridge.most_queued_bytes < 3200
        board.radio.run(bridge.resume())
        connection.reconnect()
        assert phonokit.info(device).listening
