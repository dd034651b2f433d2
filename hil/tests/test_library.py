"""The device library on real MicroPython, installed and run as a firmware author would."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from recordings import figures_of_analysis, with_a_silence
from wearing import changed_runtime, command, until

import phonokit
from costs import library
from costs.on_pico import PICO_W_SHORT_BYTES
from phonokit.link.ports.repl import open_repl
from phonokit_hil.plugin import need_emulator

full = pytest.mark.full
BELT = phonokit.simulate_wearer(60, 66, profile="belt")
# The samples go in as arrays, as views of those, and as bytes, in pieces of many lengths.
PROGRAM = """
from array import array
from phonokit_device import HeartMonitor

monitor, windows, beats = HeartMonitor("belt.plan"), [], []
def rounded(share):
    return share and round(100 * share)
def note(found):
    for one in found:
        if one.kind == "rate":
            windows.append((one.start_ms, one.end_ms, rounded(one.bpm), rounded(one.confidence), one.reason))
        else:
            beats.append((one.s1_ms, one.s2_ms, one.interval_ms, rounded(one.confidence), one.timing_error_ms))
with open("sound", "rb") as file:
    step = 0
    while data := file.read(2 * (step * step * 37 % 900 + 1)):
        step += 1
        samples = array("h", data)
        for piece in ([samples], [memoryview(samples)[:1], memoryview(samples)[1:]], [data[:3], data[3:]])[step % 3]:
            note(monitor.push(piece))
note(monitor.finish())
print((windows, beats))
"""


def mpremote(port, *arguments, folder=None):
    done = subprocess.run(
        [sys.executable, "-m", "mpremote", "connect", port, *map(str, arguments)], cwd=folder, capture_output=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.decode()


@pytest.fixture(scope="module")
def recording():
    """A real one if there is any: its samples with `analyze`'s gain, its rate, and the figures in hundredths."""
    sound, rate = with_a_silence(1)[:, 0], 1000
    if folder := os.environ.get("PHONOKIT_DATA"):
        sound, rate = soundfile.read(Path(folder, "bench/belt/a0022.flac"), dtype="int16")
        sound = sound[: 21 * rate]
    analysis = phonokit.analyze(sound, rate=rate, profile="belt")
    figures = tuple(
        [tuple(round(100 * one) if isinstance(one, float) else one for one in row) for row in rows]
        for rows in figures_of_analysis(analysis)
    )
    assert len(figures[1]) > 10
    return (sound * analysis.gains[0]).astype("<i2").tobytes(), rate, figures


@pytest.fixture(scope="module")
def installed(emulator):
    with phonokit.emulate("cortex-m4", blank=True) as board:
        phonokit.install(board.port)
        yield board.port


def files_for(recording):
    return {"sound": recording[0], "belt.plan": phonokit.compile_plan(profile="belt", rate=recording[1])}


@pytest.mark.parametrize("core", ["cortex-m4", pytest.param("pico", marks=full), pytest.param("rv32", marks=full)])
def test_after_install_a_program_gives_analyzes_rates_and_beats(core, recording):
    need_emulator(f"sim:{core}")
    with phonokit.emulate(core, blank=True) as board:
        (said,) = command("install", "--device", board.port, "--json")
        assert said["files_sent"] == said["files"]
        assert library.run(board.port, "import os\nprint(os.listdir())") in (["lib"], ["rom", "lib"])
        assert library.run(board.port, PROGRAM, files_for(recording)) == recording[2]


def test_the_same_program_gives_them_on_cpython(recording, tmp_path):
    for name, content in files_for(recording).items():
        (tmp_path / name).write_bytes(content)
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, text=True)
    assert ast.literal_eval(printed) == recording[2]


def test_mip_installs_the_package_with_the_kernels_for_the_core(emulator, recording, tmp_path):
    command("package", tmp_path, "--arch", "armv7emsp")
    with phonokit.emulate("cortex-m4", blank=True) as board:
        mpremote(board.port, "mip", "install", "package.json", folder=tmp_path)
        assert library.run(board.port, PROGRAM, files_for(recording)) == recording[2]
        loaded = "\nimport sys\nprint([name for name in sys.modules if 'variants.' in name])"
        program = "from phonokit_device import HeartMonitor\nHeartMonitor('belt.plan')" + loaded
        assert library.run(board.port, program) == ["phonokit_device.kernels.variants.dsp"]
        assert phonokit.install(board.port).files_sent == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("HeartMonitor('absent.plan')", "The plan absent.plan cannot be read"),
        ("HeartMonitor(open('a.plan', 'rb').read()[:-9])", "The plan is damaged"),
        ("HeartMonitor('lib/phonokit_core/plan.mpy')", "not a phonokit plan"),
        ("HeartMonitor('linux.plan')", "wiener needs Linux"),
        ("ballast = bytearray(gc.mem_free() - 50_000); HeartMonitor('a.plan')", "does not fit in the heap"),
        ("HeartMonitor('a.plan').push([1, 2])", "signed 16-bit integers, not list"),
        ("HeartMonitor('a.plan').push(array('H', [1]))", "not array('H')"),
        ("HeartMonitor('a.plan').push(memoryview(array('f', [1])))", "not wider or unsigned items"),
    ],
    ids=range(8),
)
def test_an_error_can_be_read_on_the_board(installed, call, message):
    program = "import gc\nfrom array import array\nfrom phonokit_device import *\ngc.collect()\n"
    program += f"try: {call}\nexcept PhonokitError as error: print(repr(str(error)))"
    plans = {"a.plan": phonokit.compile_plan(), "linux.plan": phonokit.compile_plan(method="wiener")}
    assert message in library.run(installed, program, plans)


def test_once_started_it_makes_little_garbage_and_keeps_none(installed):
    program = """
import gc
from phonokit_device import HeartMonitor
monitor, block, marks = HeartMonitor("a.plan"), bytearray(400), []
with open("sound", "rb") as file:
    for _ in range(3):
        gc.collect()
        before = gc.mem_alloc()
        for _ in range(75):
            file.readinto(block)
            monitor.push(block)
        garbage = gc.mem_alloc() - before
        gc.collect()
        marks.append((garbage // 15, gc.mem_alloc()))
print(marks)"""
    files = {"a.plan": phonokit.compile_plan(), "sound": phonokit.simulate_wearer(45).sound.tobytes()}
    _, (_, earlier), (per_s, later) = library.run(installed, program, files)
    assert (0 < per_s < 4000, later - earlier < 500) == (True, True), (per_s, later - earlier)


@pytest.mark.parametrize("heap_kb", [192, 300], ids=["linked", "not linked"])
def test_the_applications_errors_name_the_real_file_and_function(emulator, tmp_path, heap_kb):
    line = "        self._last = len(samples)\n"
    source = changed_runtime(tmp_path, "kernels/buffers.py", line, line + "        self._last // (samples[0] != 77)\n")
    with phonokit.open_device("sim:cortex-m4", source=source, heap_bytes=heap_kb * 1024) as device:
        assert phonokit.verify(BELT.sound[:4000], device, rate=1000).identical
        place = r"ZeroDivisionError.* at phonokit_device/kernels/buffers.py, (line \d+, )?in push"
        with pytest.raises(phonokit.DeviceError, match=place):
            phonokit.verify(np.array([77, 30_000] * 200, np.int16), device, rate=1000)


HOOK = """
count = 0
def on_event(event):
    global count
    count += 1
    print("A hook may print", event)
    if event.kind == "rate":
        raise ValueError("%d events to %d bpm" % (count, event.bpm))
"""


@pytest.mark.parametrize(
    ("hook", "warning"),
    [(HOOK, "hook.py failed"), ("def on_event(:", "hook.py did not load: SyntaxError")],
    ids=["it fails", "it does not load"],
)
def test_a_hook_gets_each_event_and_its_errors_stop_nothing(kind, tmp_path, hook, warning):
    with phonokit.emulate(kind, BELT.sound, rate=BELT.rate, profile="belt", speed=4, state=tmp_path) as board:
        if kind == "linux":
            (tmp_path / "hook.py").write_text(hook)
        else:
            with open_repl(board.port) as repl:
                repl.write_file("/phonokit/hook.py", hook.encode())
                repl.start_main()
        phonokit.reset(board.port)
        readings = phonokit.stream(board.port)
        windows = (one for one in readings if isinstance(one, phonokit.Window))
        assert [next(windows).bpm for _ in range(2)] == pytest.approx([66] * 2, abs=3)
        readings.close()
        info = until(lambda: (found := phonokit.info(board.port)).listening and found)
    assert info.restarts == 0
    assert warning in info.warnings[0]
    assert hook != HOOK or "bpm" in info.warnings[0].partition("at hook.py, line 8, in on_event")[0]


def on_the_pico(**options):
    need_emulator("sim:pico")
    return phonokit.emulate("pico", BELT.sound, rate=BELT.rate, profile="belt", **options)


@pytest.fixture(scope="module")
def pico_w():
    with on_the_pico(blank=True, heap_short_by=PICO_W_SHORT_BYTES) as board:
        phonokit.install(board.port)
        yield board.port


@full
def test_it_leaves_50_kb_of_a_pico_ws_heap_and_more_when_it_is_frozen(pico_w, recording):
    installed = library.run(pico_w, library.HEAP, library.belt_plan())
    with library.frozen_into_the_pico(), on_the_pico(blank=True, heap_short_by=PICO_W_SHORT_BYTES) as board:
        frozen = library.run(board.port, library.HEAP, library.belt_plan())
        assert library.run(board.port, PROGRAM, files_for(recording)) == recording[2]
    assert [installed["bpm"], frozen["bpm"]] == pytest.approx([66, 66], abs=2)
    assert 50 * 1024 < installed["free"] < frozen["free"] - 40 * 1024


@full
def test_the_asyncio_example_loses_nothing_and_holds_the_processor_briefly(pico_w):
    found = library.watch_asyncio(pico_w, 21, eager=True)
    assert (found["lost"], found["running"], found["bpm"]) == (0, 0, pytest.approx(66, abs=2))
    assert (0 < found["held_ms"] <= 50, 19 <= found["blinks"] <= 24) == (True, True), found


@full
def test_the_picos_microphones_can_be_left_running_and_refuse_wrong_pins(pico_w):
    program = """
import gc, time
from machine import Pin
from phonokit_device import PhonokitError
from phonokit_device.microphones import ADCMicrophone, I2SMicrophone
found = []
for make, rate in [(lambda: I2SMicrophone(Pin(16), Pin(17), Pin(18)), 8000), (lambda: ADCMicrophone(26), 4000)] * 2:
    microphone = make()
    microphone.start(rate, 1)
    while (block := microphone.read()) is None:
        pass
    found.append(len(set(block)) > 20)
    del microphone, block
    gc.collect()
    time.sleep_ms(500)
for microphone, rate in (I2SMicrophone(16, 19, 18), 8000), (I2SMicrophone(16, 17, 18), 1000), (ADCMicrophone(2), 1000):
    try:
        microphone.start(rate, 1)
    except PhonokitError as error:
        found.append(str(error))
print(found)"""
    *heard, order, rate, pin = library.run(pico_w, program)
    assert heard == [True] * 4
    assert ("ws must be the pin after sck" in order, "--rate 8000" in rate, "start on 2:" in pin) == (True,) * 3
