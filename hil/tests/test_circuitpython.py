"""The CircuitPython runtime on stand-ins, under CPython and under MicroPython. CircuitPython itself never runs here."""

import sys
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import circuitpython_board
import circuitpython_modules
import numpy as np
import pytest
import soundfile
from circuitpython_board import SOUND_RATE_HZ, boot, make_drive
from wearing import changed_runtime, faulty_main_loop, harmless_change

import phonokit
from phonokit.firmware.bundle import for_circuitpython
from phonokit.firmware.configuration import prepare
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.targets import circuitpython
from phonokit.firmware.targets.circuitpy_files import STACK_BYTES
from phonokit.link import discovery
from phonokit.link.connection import Connection
from phonokit.link.ports.repl import open_repl
from phonokit.link.ports.serial_port import SerialPort
from phonokit_hil import cortex_m4
from phonokit_hil.firmware.qemu import RECIPES
from phonokit_hil.process import Process

pytestmark = pytest.mark.full

PDM = {"sensor": "pdm", "pins": "MICROPHONE_CLOCK,MICROPHONE_DATA"}
MAIN = b"""import sys, micropython, modules
micropython.kbd_intr(-1)
named = modules.Module(name="circuitpython", version=(9, 2, 1), _machine="Feather")
sys.modules["sys"] = modules.Module(implementation=named, modules=sys.modules, path=sys.path, platform="nRF52840")
import phonokit_boot
serial = modules.Serial(sys.stdin.buffer, sys.stdout.buffer)
sys.modules.update(modules.Hardware("nRF52840", serial, lambda us: us % 1000).modules())
phonokit_boot.main("", "circuitpython")
"""
TIMEOUT_S = 600  # A stand-in starts and answers as slowly as the computer is busy.
bundle = cache(for_circuitpython)


@contextmanager
def on_micropython(emulate, heap_kb):
    """CircuitPython is a fork of it. The board listens, as `flash` leaves it."""
    files = {f"/phonokit/a/{name}": content for name, content in bundle(None).items()}
    files["/phonokit/a/config"] = prepare(None, {}, BoardFacts("circuitpython", "nRF52840")).to_bytes()
    files |= {"/phonokit_boot.py": files["/phonokit/a/phonokit_boot.py"], "/phonokit/active": b"a"}
    files |= {"/modules.py": Path(circuitpython_modules.__file__).read_bytes(), "/main.py": MAIN}
    with emulate(heap_bytes=heap_kb * 1024, blank=True) as board:
        with open_repl(board.port) as repl:
            for name, content in files.items():
                repl.write_file(name, content)
            repl.start_main()
        with SerialPort(board.port) as port:
            device = phonokit.Device(board.port, Connection(port, board.port, TIMEOUT_S, starts_runtime=False))
            assert (device.about["family"], device.about["kernels"]) == ("circuitpython", "python")
            yield device


def test_track_gives_the_same_bits_without_viper_in_three_quarters_of_the_stack(emulator, monkeypatch):
    """With a Python stack of fixed size, as CircuitPython is built."""
    stack = (
        f"static mp_obj_t frames[{STACK_BYTES * 3 // 4} / 4]; mp_pystack_init(frames, frames + MP_ARRAY_SIZE(frames));"
    )
    edits = (
        ("mpconfigport.h", r"\Z", "#define MICROPY_ENABLE_PYSTACK (1)\n"),
        ("main.c", r"^    mp_stack_ctrl_init\(\);", rf"\g<0> {stack}"),
    )
    monkeypatch.setitem(RECIPES, "cortex-m4", replace(RECIPES["cortex-m4"], edits=RECIPES["cortex-m4"].edits + edits))
    with on_micropython(cortex_m4.emulate, 312) as device:
        result = phonokit.verify(phonokit.simulate_wearer(1.6, 150).sound, device, rate=1000)
        assert phonokit.info(device).listening
    assert result.identical, result.mismatch
    assert result.events > 2


def test_a_heap_too_small_for_track_says_so_and_verifies_what_it_suggests(emulator):
    sound = phonokit.simulate_wearer(1.6, 150).sound
    with on_micropython(cortex_m4.emulate, 190) as device:
        with pytest.raises(phonokit.DeviceError, match=r"needs 29\d KB of heap, .* has 18\d KB. .* such as envelope"):
            phonokit.verify(sound, device, rate=1000)
        result = phonokit.verify(sound, device, rate=1000, method="envelope")
    assert (result.identical, result.values > 0) == (True, True)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """One beat of 0.6 s repeats at the microphone, so any stretch of its sound has 100 beats a minute."""
    wearer = phonokit.simulate_wearer(3, 100, rate=SOUND_RATE_HZ)
    first = round((wearer.s1_s[1] - 0.1) * SOUND_RATE_HZ)
    beat = wearer.sound[first : first + SOUND_RATE_HZ * 6 // 10] // 8
    beat.astype("<i2").tofile(tmp_path / "sound.raw")
    drive, ports = tmp_path / "CIRCUITPY", []
    monkeypatch.setattr(discovery, "drives", lambda: iter([drive]))
    monkeypatch.setattr(discovery, "comports", lambda: ports)
    monkeypatch.setattr(circuitpython, "for_circuitpython", bundle)
    for timeout in (
        "firmware.targets.circuitpython._GREETING_S",
        "wearing.streaming._SILENCE_S",
        "link.devices._TIMEOUT_S",
    ):
        monkeypatch.setattr(f"phonokit.{timeout}", TIMEOUT_S)

    def power_on():
        assert "CDC2" in boot(drive)
        board = Process(stack, [sys.executable, "-S", circuitpython_board.__file__, str(drive)], {})
        identity = {"serial_number": "C0FFEE01", "interface": "CDC2 data", "location": None, "vid": 1, "pid": 1}
        ports.append(SimpleNamespace(device=board.port, **identity))
        return board

    with ExitStack() as stack:
        yield SimpleNamespace(drive=drive, power_on=power_on, peak=np.abs(beat).max())


@pytest.mark.parametrize(
    ("chip", "changes"),
    [("nRF52840", {}), ("rp2040", {"gain": 12}), ("ESP32S3", PDM)],
    ids=["pdm", "adc", "espressif-pdm"],
)
def test_a_drive_is_flashed_and_the_host_computes_from_its_sound(bench, tmp_path, chip, changes):
    make_drive(bench.drive, chip)
    flashed = phonokit.flash(None, changes)
    assert (flashed.identical, flashed.config["compute"]) == (None, "host")
    assert "reset button" in flashed.warnings[0]
    board = bench.power_on()
    flashed = phonokit.flash(None, {"name": "feather"}, source=harmless_change(tmp_path))
    assert (flashed.identical, flashed.files_sent, flashed.warnings) == (True, 1, ())
    board.cut_power()
    assert phonokit.configure()["name"] == "feather"
    with closing(phonokit.stream(record=tmp_path / "heard.wav")) as readings:
        window = next(one for one in readings if isinstance(one, phonokit.Window))
    with pytest.raises(phonokit.DeviceError, match="keeps no log"):
        phonokit.pull(tmp_path / "night")
    assert window.bpm == pytest.approx(100, abs=0.5)
    heard, heard_rate = soundfile.read(tmp_path / "heard.wav", dtype="int16")
    assert (heard_rate, len(heard) >= window.end_s * heard_rate) == (flashed.config["rate"], True)
    assert np.abs(heard[heard_rate:]).max() == pytest.approx(4 * bench.peak, rel=0.1)  # 12 dB.


def test_an_update_of_a_board_that_started_with_the_small_stack_asks_for_a_reset(bench, tmp_path):
    make_drive(bench.drive, "nRF52840")
    phonokit.flash()
    (bench.drive / "settings.toml").write_text("")  # As the last release left it.
    bench.power_on()
    failing = changed_runtime(tmp_path, "app/replay.py", "methods, plan\n", "methods, plan\n\n[][0]\n")
    with pytest.raises(phonokit.DeviceError, match=r"IndexError.* larger stack.* press the reset button, and flash"):
        phonokit.flash(source=failing)
    assert (bench.drive / "phonokit/active").read_text() == "a"
    assert "CIRCUITPY_PYSTACK_SIZE" in (bench.drive / "settings.toml").read_text()
    (bench.drive / "settings.toml").write_text("")
    flashed = phonokit.flash()
    assert flashed.identical
    assert "Press the reset button" in flashed.warnings[0]


def test_track_is_refused_at_once_where_the_heap_is_too_small(bench):
    make_drive(bench.drive, "nRF52840")
    phonokit.flash()
    bench.power_on()
    with pytest.raises(phonokit.DeviceError, match=r"verifying track needs 29\d KB of heap, and .* has 140 KB"):
        phonokit.verify(phonokit.simulate_wearer(2).sound, str(bench.drive), rate=1000)


def test_after_a_crash_it_listens_again_and_says_why(bench, tmp_path):
    make_drive(bench.drive, "nRF52840")
    phonokit.flash(source=faulty_main_loop(tmp_path, "assert False, 'on purpose'"))
    bench.power_on()
    info = phonokit.info()
    assert (info.listening, info.restart_reason) == (True, "The runtime crashed with AssertionError('on purpose').")
