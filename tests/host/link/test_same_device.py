"""After a broken connection, a command goes on with the same board or not at all."""

from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from paced_board import PacedBoard

import phonokit
from phonokit import DeviceError
from phonokit.link import discovery
from phonokit.link.connection import Connection
from phonokit.link.ports import Disconnected, Port, usb
from phonokit.link.ports.serial_port import SerialPort
from phonokit.wearing.pulling import list_segments
from phonokit_core.wire import messages

pytestmark = pytest.mark.full

CP2102 = {"vid": 0x10C4, "pid": 0xEA60, "serial_number": "0001", "interface": None}
CH340 = {"vid": 0x1A86, "pid": 0x7523, "serial_number": None, "interface": None}
FT232_COPY = {"vid": 0x0403, "pid": 0x6001, "serial_number": "A50285BI", "interface": None}
PICO = {"vid": 0x2E8A, "pid": 0x0005, "serial_number": "e6614c311b4f8a21", "interface": "Board CDC"}


@pytest.fixture
def plug(monkeypatch):
    """Says which names the computer has for which sockets. Any name can be opened."""
    ports = []
    monkeypatch.setattr(usb, "comports", lambda: ports)
    monkeypatch.setattr(discovery, "comports", lambda: ports)
    monkeypatch.setattr(serial, "Serial", lambda *_, **__: SimpleNamespace(open=int, is_open=False))

    def attach(chip, **sockets):
        ports[:] = [SimpleNamespace(device=name, location=socket, **chip) for name, socket in sockets.items()]
        return ports

    return attach


@pytest.mark.parametrize("chip", [CP2102, CH340, FT232_COPY, PICO], ids=["CP2102", "CH340", "FT232", "twin Picos"])
def test_two_alike_that_swap_names_are_told_apart_by_their_sockets(plug, chip):
    plug(chip, usb0="1-1", usb1="1-2")
    port = SerialPort("usb1")
    plug(chip, usb0="1-2", usb1="1-1")
    port.reopen()
    assert port.serial.port == "usb0"


@pytest.mark.parametrize("chip", [CP2102, CH340, FT232_COPY], ids=["CP2102", "CH340", "FT232"])
def test_another_adapter_that_takes_the_name_is_not_opened(plug, chip):
    plug(chip, usb0="1-1")
    port = SerialPort("usb0")
    plug(chip, usb0="1-2")
    with pytest.raises(Disconnected, match="same USB socket"):
        port.reopen()
    plug(chip, usb0="1-2", usb1="1-1")
    port.reopen()
    assert port.serial.port == "usb1"


def test_a_board_with_a_number_of_its_own_is_found_in_any_socket_and_no_other_is(plug):
    plug(PICO, acm0="1-1:1.0")
    port = SerialPort("acm0")
    plug(PICO | {"serial_number": "e6614c311b4f0000"}, acm0="1-1:1.0")
    with pytest.raises(Disconnected):
        port.reopen()
    plug(PICO, acm1="1-4:1.0")
    port.reopen()
    assert port.serial.port == "acm1"


def test_without_sockets_only_the_same_name_will_do(plug):
    plug(CP2102, usb0=None, usb1=None)
    port = SerialPort("usb1")
    port.reopen()
    assert port.serial.port == "usb1"
    plug(CP2102, usb0=None)
    with pytest.raises(Disconnected):
        port.reopen()


@pytest.mark.parametrize(("chip", "bytes_per_s"), [(CP2102, 11_520), (CH340, 11_520), (PICO, None)])
def test_an_adapter_is_known_for_slow_also_through_a_link(plug, tmp_path, chip, bytes_per_s):
    (link := tmp_path / "by-id").symlink_to(target := tmp_path / "ttyUSB0")
    plug(chip, **{str(target): "1-1"})
    assert SerialPort(str(link)).bytes_per_s == bytes_per_s


def test_circuitpython_boards_with_one_id_are_not_guessed_at(plug, tmp_path, monkeypatch):
    feather = PICO | {"serial_number": "C0FFEE01", "interface": None}
    plug(feather, console="1-1:1.0", data="1-1:1.2")
    assert discovery.data_port("c0ffee01") == "data"
    plug(feather, console="1-1:1.0", other="1-2:1.0")
    with pytest.raises(DeviceError, match="Unplug all but one"):
        discovery.data_port("c0ffee01")

    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "boot_out.txt").write_text("CircuitPython\nUID:C0FFEE01\n")
    (tmp_path / "a again").symlink_to(tmp_path / "a")
    monkeypatch.setattr(discovery, "drives", lambda: [tmp_path / "a", tmp_path / "a again"])
    assert discovery.drive_of("C0FFEE01") == tmp_path / "a"
    monkeypatch.setattr(discovery, "drives", lambda: [tmp_path / "a", tmp_path / "b"])
    with pytest.raises(DeviceError, match="Unplug all but one"):
        discovery.drive_of("C0FFEE01")


class Swapped(Port):
    """The line breaks when the host sends a message of this kind, and then leads to the second board."""

    def __init__(self, first, second, kind):
        self._board, self._second, self._kind = first, second, kind

    def write(self, data):
        if data[3:4] == bytes([self._kind]) and self._second:
            raise OSError
        self._board.write(data)

    def read(self):
        return self._board.read()

    def reopen(self):
        self._board, self._second = self._second, None


@pytest.fixture(params=["this runtime", "older runtime"])
def boards(request, tmp_path, monkeypatch):
    """Two, each with a log."""
    sound = phonokit.simulate_wearer(2, rate=8000).sound
    one, two = (PacedBoard(tmp_path / name, monkeypatch, sound, speed=1_000_000) for name in "12")
    with one, two:
        for board in (one, two):
            if request.param == "older runtime":
                board.downgrade()
            board.configured(log="sound")
            while board.time_s < 1:
                board.read()
        yield one, two


@pytest.mark.parametrize("kind", [messages.SEGMENTS, messages.READ, messages.ERASE], ids=["list", "read", "erase"])
def test_pull_neither_takes_nor_erases_the_log_of_another_board(boards, tmp_path, kind):
    device = phonokit.Device("usb0", Connection(Swapped(*boards, kind), "usb0"))
    for _ in range(2):  # A program may try again with the device that it has.
        with pytest.raises(DeviceError, match="Another device now answers at usb0"):
            phonokit.pull(tmp_path / "night", device, erase=True)
    theirs = {segment.name for segment in list_segments(Connection(boards[1], "other"))}
    assert theirs
    assert not theirs & {path.name for path in Path(tmp_path, "night").rglob("*")}


@pytest.mark.parametrize("same", [True, False], ids=["same board", "another"])
@pytest.mark.parametrize("command", ["stream", "reset", "config"])
def test_a_command_goes_on_only_with_its_own_board(boards, command, same):
    kind, work = {
        "stream": (messages.WATCH, lambda: next(one for one in phonokit.stream(device) if type(one) is phonokit.Run)),
        "reset": (messages.RESET, lambda: phonokit.reset(device)),
        "config": (messages.STORE, lambda: phonokit.configure(device, {"gain": 6})),
    }[command]
    device = phonokit.Device("usb0", Connection(Swapped(boards[0], boards[not same], kind), "usb0"))
    with nullcontext() if same else pytest.raises(DeviceError, match="Another device"):
        work()
    assert phonokit.configure(phonokit.Device("other", Connection(boards[1], "other")))["gain"] == 0
