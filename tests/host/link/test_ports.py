"""Serial ports, and what is behind them, misbehaving as users of other tools have seen."""

import builtins
import errno
import os
import threading
import tty
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from types import SimpleNamespace

import pytest
import serial

import phonokit
from phonokit import DeviceError
from phonokit.firmware.bundle import MPY_VERSION, for_micropython
from phonokit.firmware.targets.micropython import MicroPythonTarget
from phonokit.link import discovery
from phonokit.link.ports import repl, serial_port, usb
from phonokit.link.ports.serial_port import SerialPort


class Esp32:
    """Its adapter holds it in reset while RTS is on and DTR is off."""

    def __init__(self, *arguments, **options):
        vars(self).update(is_open=False, dtr=True, rts=True, resets=0)

    def __setattr__(self, name, value):
        vars(self)[name] = value
        vars(self)["resets"] += self.is_open and self.rts and not self.dtr

    def open(self):
        if serial_port.WINDOWS:  # There, the lines are set one by one.
            vars(self)["resets"] += self.rts
        self.is_open = True

    def close(self):
        self.dtr = False
        self.rts = self.is_open = False


@pytest.mark.parametrize("windows", [False, True])
def test_opening_and_closing_a_port_does_not_reset_an_esp32(monkeypatch, windows):
    monkeypatch.setattr(serial, "Serial", Esp32)
    monkeypatch.setattr(serial_port, "WINDOWS", windows)
    with SerialPort("COM3") as port:
        assert port.serial.dtr  # A native USB port sends nothing without it.
    assert port.serial.resets == 0


@pytest.mark.parametrize(
    ("number", "remedy"), [(errno.ENOENT, "Plug the board in"), (errno.EACCES, "dialout"), (errno.EBUSY, "Close the")]
)
def test_missing_denied_and_busy_ports_are_told_apart(monkeypatch, number, remedy):
    def refuse(port):
        raise serial.SerialException(number, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(DeviceError, match=remedy):
        phonokit.info("a-port")


@pytest.mark.parametrize(("name", "remedy"), [("com3", "Close the"), ("COM4", "Plug the board in")])
def test_they_are_on_windows_too_where_pyserial_gives_no_code(monkeypatch, name, remedy):
    monkeypatch.setattr(serial_port, "WINDOWS", True)
    monkeypatch.setattr(usb, "comports", lambda: [SimpleNamespace(device="COM3", vid=None)])
    with pytest.raises(DeviceError, match=remedy):
        phonokit.info(name)


@contextmanager
def chatterer(text):
    near, far = os.openpty()
    tty.setraw(far)

    def answer():
        with suppress(OSError):
            while os.read(near, 4096):
                os.write(near, text)

    threading.Thread(target=answer, daemon=True).start()
    yield os.ttyname(far)
    os.close(far)


def test_a_board_without_micropython_is_told_how_to_get_it(monkeypatch):
    monkeypatch.setattr("phonokit.firmware.flashing._GREETING_S", 0.1)
    monkeypatch.setattr(repl, "_GREETING_S", 0.5)
    with chatterer(b"rst:0x1 (POWERON_RESET)\r\n") as path, pytest.raises(DeviceError, match=r"micropython\.org"):
        phonokit.flash(path)


def test_a_board_in_its_bootloader_is_listed_and_told_the_same(tmp_path, monkeypatch):
    (tmp_path / "INFO_UF2.TXT").write_text("UF2 Bootloader")
    monkeypatch.setattr(discovery, "drives", lambda: iter([tmp_path]))
    assert (str(tmp_path), "bootloader") in [(one.device, one.kind) for one in phonokit.find_devices()]
    with pytest.raises(DeviceError, match="BOOTSEL"):
        phonokit.flash(tmp_path)


@pytest.mark.parametrize(
    ("mpy", "message"),
    [(6 | 1 << 8 | 4 << 10, r"reads \.mpy 6\.1, and phonokit writes 6\.3"), (7, "Update"), (6 | 3 << 8, "native code")],
)
def test_the_mpy_version_and_architecture_are_read_before_anything_is_copied(mpy, message):
    probe = {"name": "micropython", "version": (1, 20, 0), "mpy": mpy, "disk": 1 << 20, "missing": []}
    board = SimpleNamespace(value=lambda program: probe, start_main=lambda: None)  # It has no way to take a file.
    with ExitStack() as stack, pytest.raises(DeviceError, match=message):
        MicroPythonTarget("board", SimpleNamespace(repl=lambda: nullcontext(board)), stack)


@pytest.mark.parametrize(
    ("number", "cpuid", "isar2", "architecture"),
    [
        (4, 0x410CC601, None, "armv6m"),
        (6, 0x412FC231, 0x21112231, "armv7m"),
        (7, 0x410FC241, 0x21232231, "armv7emsp"),
        (7, 0x410FD213, 0x20232232, "armv7emsp"),
        (7, 0x410FD213, 0x20112232, "armv7m"),
        (10, None, None, "xtensawin"),
    ],
    ids=["M0+", "M3", "M4", "M33", "M33 without DSP", "ESP32"],
)
def test_dsp_kernels_go_only_to_a_core_that_has_the_instructions(number, cpuid, isar2, architecture):
    class Memory:
        def __getitem__(self, address):
            return {0xE000ED00: cpuid, 0xE000ED68: isar2}[address] or pytest.fail("A board would crash")

    def value(program):
        about = SimpleNamespace(name="micropython", version=(1, 25, 0), _mpy=6 | 3 << 8 | number << 10)
        modules = {
            "sys": SimpleNamespace(implementation=about, platform="board"),
            "gc": SimpleNamespace(collect=int, mem_free=int),
            "machine": SimpleNamespace(mem32=Memory()),
        }
        own = {"print": (printed := []).append, "__import__": lambda name, *_: modules.get(name) or __import__(name)}
        exec(program, {"__builtins__": vars(builtins) | own})
        return printed[0]

    board = SimpleNamespace(value=value, read_file=lambda path: None)
    with ExitStack() as stack:
        target = MicroPythonTarget("board", SimpleNamespace(repl=lambda: nullcontext(board)), stack)
    assert target.architecture == architecture


@pytest.mark.parametrize(("architecture", "number"), [("xtensawin", 10), ("rv32imc", 11)])
def test_the_runtime_compiles_for_the_esp32s(architecture, number):
    files = for_micropython(architecture, 160_000)
    headers = {content[1:3] for name, content in files.items() if name.endswith(".mpy")}
    assert headers == {bytes([MPY_VERSION[0], 0]), bytes([MPY_VERSION[0], number << 2 | MPY_VERSION[1]])}


@pytest.mark.parametrize(("count", "message"), [(0, "No device is attached"), (2, "several devices.*one0, one1")])
def test_without_a_name_there_must_be_just_one_device(monkeypatch, count, message):
    found = [phonokit.Found(f"one{number}", "serial", "") for number in range(count)]
    monkeypatch.setattr(discovery, "_attached", lambda: found)
    with pytest.raises(DeviceError, match=message):
        phonokit.info()
