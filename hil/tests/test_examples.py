"""Each file in examples/, unchanged, on a simulated device. test_library.py runs the one with asyncio."""

import asyncio
import re
import subprocess
import sys
from contextlib import contextmanager

import circuitpython_board
import pytest
import serial
import soundfile
from bumble.profiles.battery_service import BatteryServiceProxy
from bumble.profiles.heart_rate_service import HeartRateServiceProxy
from central import as_an_app

import phonokit
from costs import library
from costs.library import EXAMPLES
from costs.on_pico import wait
from phonokit.link.ports.repl import open_repl
from phonokit.recordings.recording import open_recording
from phonokit_hil import cortex_m4
from phonokit_hil.plugin import need_emulator
from phonokit_reference.profiles import PROFILES

pytestmark = pytest.mark.full
BELT = phonokit.simulate_wearer(40, 66, profile="belt", rate=8000)
RIGHT = pytest.approx(66, abs=2)


def first_rate(lines):
    return next(int(found[1]) for line in lines if (found := re.fullmatch(r"(\d+) bpm", line.strip())))


@contextmanager
def running(board, example, files, before=""):
    """As the board's main.py, after `install`. Gives the lines that it prints."""
    phonokit.install(board.port)
    with open_repl(board.port) as repl:
        for name, content in (files | {"main.py": before.encode() + (EXAMPLES / example).read_bytes()}).items():
            repl.write_file(f"/{name}", content)
        repl.start_main()
    with serial.Serial(board.port) as port:

        def lines():
            while not (line := port.readline().decode()).startswith("Traceback"):
                yield line
            pytest.fail(port.read_until(b">>>").decode())

        yield lines()


def test_each_is_short_and_the_readme_shows_the_first():
    assert max(len(path.read_text().splitlines()) for path in EXAMPLES.glob("*.py")) < 40
    code = (EXAMPLES / "print_rate.py").read_text().split('"""\n\n')[1]
    assert code in "".join((EXAMPLES.parent / "README.md").read_text().splitlines(True)[:40])


def test_print_rate():
    need_emulator("sim:pico")
    with (
        phonokit.emulate("pico", BELT.sound, rate=8000, blank=True) as board,
        running(board, "print_rate.py", library.belt_plan()) as lines,
    ):
        assert first_rate(lines) == RIGHT


def test_own_sensor(emulator):
    uart = """import sys, machine as real
class UART:
    def __init__(self, *settings, rxbuf): self.file = open("sound", "rb")
    def readinto(self, buffer): return self.file.readinto(buffer[:77])
    def deinit(self): pass
class machine: UART, mem32 = UART, real.mem32
sys.modules["machine"] = machine
"""
    files = {"chest.plan": phonokit.compile_plan(), "sound": phonokit.simulate_wearer(16, 66).sound.tobytes()}
    with phonokit.emulate("cortex-m4", blank=True) as board, running(board, "own_sensor.py", files, uart) as lines:
        assert first_rate(lines) == RIGHT


@pytest.mark.parametrize("stack", ["btstack", "nimble"])
def test_bluetooth_heart_rate(emulator, stack):
    async def read(peer):
        heard = asyncio.Queue()
        await peer.create_service_proxy(HeartRateServiceProxy).heart_rate_measurement.subscribe(heard.put_nowait)
        return await heard.get(), await peer.create_service_proxy(BatteryServiceProxy).battery_level.read_value()

    options = {"config": {"sensor": "i2s", "bluetooth": True}, "bluetooth_stack": stack, "heap_bytes": 204 * 1024}
    with (
        cortex_m4.emulate(
            recording=open_recording(BELT.sound, PROFILES["belt"], None, 8000), blank=True, **options
        ) as board,
        running(board, "bluetooth_heart_rate.py", library.belt_plan()),
    ):
        for _ in range(2):  # It advertises again after a central has left.
            measurement, battery = board.radio.run(as_an_app(board.radio.air, read))
            assert (measurement.heart_rate, battery) == (RIGHT, 100)
            assert measurement.rr_intervals == pytest.approx([60 / 66] * len(measurement.rr_intervals), abs=0.1)


def test_circuitpython_spot_check(tmp_path):
    (phonokit.simulate_wearer(30, 66, rate=16_000).sound // 2).tofile(tmp_path / "sound.raw")
    phonokit.install(str(drive := circuitpython_board.make_drive(tmp_path / "CIRCUITPY", "rp2040")))
    phonokit.compile_plan(drive / "chest.plan", rate=1000)
    (drive / "code.py").write_text((EXAMPLES / "circuitpython_spot_check.py").read_text())
    command = [sys.executable, "-S", circuitpython_board.__file__, drive]
    assert first_rate(subprocess.check_output(command, input="", text=True).splitlines()) == RIGHT


def test_raspberry_pi(tmp_path, monkeypatch):
    (BELT.sound.astype("<i4") << 14).tofile(tmp_path / "card.raw")
    (tmp_path / "alsa.conf").write_text(
        f'pcm.card {{ type plug slave {{ pcm {{ type file slave.pcm {{ type null }} file "/dev/null" '
        f'infile "{tmp_path}/card.raw" }} format S32_LE rate 8000 channels 1 }} }}'
    )
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    command = [sys.executable, EXAMPLES / "raspberry_pi.py", "card"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert next(process.stdout).startswith("A beat at ")
            assert first_rate(process.stdout) == RIGHT
        finally:
            process.terminate()


def test_study(tmp_path):
    """On what a simulated device has logged."""
    with phonokit.emulate("linux", BELT.sound, rate=8000, profile="belt", speed=0) as board:
        soundfile.write(tmp_path / "a.wav", BELT.sound, 8000)
        readings = phonokit.stream(board.port)
        next(one for one in readings if isinstance(one, phonokit.Window))
        readings.close()
        phonokit.configure(board.port, {"sensor": "none"})
        phonokit.pull(tmp_path / "night", board.port)
    printed = subprocess.check_output([sys.executable, EXAMPLES / "study.py", tmp_path, tmp_path / "out"], text=True)
    rates = [float(bpm) for bpm in re.findall(r": ([\d.]+) bpm", printed)]
    assert rates == [RIGHT] * max(2, len(rates))
    assert len((tmp_path / "out" / "heart_rate.csv").read_text().splitlines()) > 5


def test_hardware(emulator, tmp_path):
    (tmp_path / "test_hardware.py").write_text((EXAMPLES / "test_hardware.py").read_text())
    command = [sys.executable, "-m", "pytest", "test_hardware.py", "--device", "sim:cortex-m4"]
    assert "2 passed" in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_hook():
    need_emulator("sim:pico")
    with phonokit.emulate("pico", BELT.sound, rate=8000, profile="belt") as board:
        with open_repl(board.port) as repl:
            repl.write_file("/phonokit/hook.py", (EXAMPLES / "hook.py").read_bytes())
        board.cut_power()
        wait(board, 18)
        assert phonokit.info(board.port).warnings == ()
        with open_repl(board.port) as repl:
            assert repl.value("import machine\nprint(machine.mem32[0xD0000010] >> 25 & 1)") == 1  # The LED's output.
