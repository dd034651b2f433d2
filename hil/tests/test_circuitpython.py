"""The CircuitPython runtime against stand-ins for CircuitPython's modules. CircuitPython itself never runs here."""

import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import circuitpython_modules
import numpy as np
import pytest
import soundfile
from wearing import harmless_change

import phonokit
from phonokit import discovery
from phonokit.bundle import for_circuitpython
from phonokit.ports.repl import open_repl
from phonokit_hil import cortex_m4
from phonokit_hil.process import Process

MODULES = Path(circuitpython_modules.__file__)
BOOT_OUT = "Adafruit CircuitPython 9.2.1 on 2024-11-20; Feather with nRF52840\nBoard ID:feather\nUID:C0FFEE01\n"


@pytest.fixture
def drive(tmp_path, monkeypatch):
    (folder := tmp_path / "CIRCUITPY").mkdir()
    (folder / "boot_out.txt").write_text(BOOT_OUT)
    (folder / "code.py").write_text('print("Hello World!")\n')
    monkeypatch.setattr(discovery, "drives", lambda: iter([folder]))
    monkeypatch.setattr(discovery, "comports", list)
    return folder


def test_the_plain_kernels_give_the_same_bits_without_viper(emulator):
    """On MicroPython, of which CircuitPython is a fork."""
    main = (
        "import sys, micropython, modules, phonokit_boot\nmicropython.kbd_intr(-1)\n"
        "modules.install(sys.stdin.buffer, sys.stdout.buffer)\nsys.modules['usb_cdc'].enable(True, True)\n"
        "phonokit_boot.main('', 'circuitpython')\n"
    )
    files = {f"/phonokit/a/{name}": content for name, content in for_circuitpython().items()}
    files |= {"/phonokit_boot.py": files["/phonokit/a/phonokit_boot.py"], "/phonokit/active": b"a"}
    with cortex_m4.emulate(heap_bytes=256 * 1024, blank=True) as board:
        with open_repl(board.port) as repl:
            for name, content in (files | {"/modules.py": MODULES.read_bytes(), "/main.py": main.encode()}).items():
                repl.write_file(name, content)
            repl.start_main()
        with phonokit.open_device(board.port) as device:
            assert (device.about["family"], device.about["kernels"]) == ("circuitpython", "python")
            result = phonokit.verify(phonokit.simulate_wearer(1.6, 150).sound, device, rate=1000)
    assert result.identical, result.mismatch
    assert result.events > 2


@pytest.mark.parametrize("changes", [{}, {"sensor": "buffered-adc", "pins": "A0", "gain": 12}], ids=["pdm", "adc"])
def test_a_drive_is_flashed_and_the_host_computes_from_its_sound(drive, tmp_path, monkeypatch, changes):
    flashed = phonokit.flash(None, changes)
    assert (flashed.identical, flashed.config["compute"]) == (None, "host")
    assert "reset button" in flashed.warnings[0]
    rate = flashed.config["rate"]
    wearer = phonokit.simulate_wearer(30, 100, rate=rate)
    (wearer.sound.astype(int) // 8 + 32_768).astype("<u2").tofile(tmp_path / "sound.raw")
    with ExitStack() as stack:
        board = Process(stack, [sys.executable, "-S", str(MODULES), str(drive)], {})
        port = SimpleNamespace(device=board.port, serial_number="C0FFEE01", interface="CDC2 data", location=None, vid=1)
        monkeypatch.setattr(discovery, "comports", lambda: [port])
        flashed = phonokit.flash(None, {"name": "feather"}, source=harmless_change(tmp_path))
        assert (flashed.identical, flashed.files_sent) == (True, 1)
        board.cut_power()
        assert phonokit.configure()["name"] == "feather"
        readings = phonokit.stream(record=tmp_path / "heard.wav", seconds=60 if changes else 3)
        rate_bpm = next((one.bpm for one in readings if isinstance(one, phonokit.Window)), None)
        readings.close()
        with pytest.raises(phonokit.DeviceError, match="keeps no log"):
            phonokit.pull(tmp_path / "night")
    assert rate_bpm == (pytest.approx(100, abs=2) if changes else None)
    heard, heard_rate = soundfile.read(tmp_path / "heard.wav", dtype="int16")
    assert (heard_rate, len(heard) > rate) == (rate, True)
    assert np.abs(heard).max() == pytest.approx(np.abs(wearer.sound).max() / 2, rel=0.35)  # An eighth, and 12 dB.


def test_a_users_own_code_is_kept(drive):
    (drive / "code.py").write_text("print('mine')\n")
    assert any("code.py was left alone" in warning for warning in phonokit.flash().warnings)
    assert (drive / "code.py").read_text() == "print('mine')\n"
    assert "Your code.py is now code-1.py." in phonokit.flash(replace_main=True).warnings
    assert (drive / "code-1.py").read_text() == "print('mine')\n"
    assert "phonokit_boot.main" in (drive / "code.py").read_text()
