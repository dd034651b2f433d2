"""MicroPython's real rp2 port, with microphones on its pins. test_guides.py follows the tutorial on it."""

import pytest
import soundfile
from wearing import changed_runtime, command, emulator_command, faulty_main_loop, table

import phonokit
from costs.on_pico import PICO_W_SHORT_BYTES, start_seconds, wait, wear
from phonokit.link.ports.repl import open_repl
from phonokit_device.app.boards import HUNG
from phonokit_hil.plugin import need_emulator

pytestmark = [pytest.mark.full, pytest.mark.timeout(1500)]
PLACE = "phonokit_device/app/runtime.py, in serve"
WEARER = phonokit.simulate_wearer(60, 66, profile="belt", channels=2)


@pytest.fixture(autouse=True)
def node():
    need_emulator("sim:pico")


def pico(**options):
    return phonokit.emulate("pico", WEARER.sound[:, 0], rate=WEARER.rate, profile="belt", **options)


def test_verify_counts_its_cycles(tmp_path):
    soundfile.write(sound := tmp_path / "heart.wav", WEARER.sound[: 3 * WEARER.rate, 0], WEARER.rate)
    with emulator_command("pico", "--input", sound) as port:
        (verified,) = command("verify", sound, "--device", port, "--profile", "belt", "--json")
    assert verified["identical"]
    assert verified["instructions_per_s"] < verified["cycles_per_s"] < 2 * verified["instructions_per_s"]


def test_with_a_pico_ws_heap_it_starts_within_three_seconds_and_knows_its_load():
    with pico(heap_short_by=PICO_W_SHORT_BYTES) as board:
        board.cut_power()
        info = phonokit.info(board.port)
        assert (info.listening, info.restarts) == (True, 0)
        assert 195_000 < info.heap_bytes + info.free_heap_bytes < 205_440
        assert start_seconds(board) < 3
        spent = wait(board, 11)
        assert phonokit.info(board.port).busy_share == pytest.approx(spent.cycles / spent.seconds / 125e6, abs=0.04)


CASES = {
    "one microphone": {},
    "two microphones": {"channels": "heart,heart"},
    "adc": {"sensor": "adc", "pins": "28,26", "channels": "heart,heart", "battery": "27"},
}


@pytest.mark.parametrize("case", CASES)
def test_no_sample_is_lost_while_flash_is_erased(tmp_path, case):
    """The battery is read only for the radio, which this board lacks. So the runtime is changed to read it anyway."""
    changed = changed_runtime(tmp_path, "app/sensors.py", ' if config["bluetooth"] else ""', "")
    short_by = 0 if case == "two microphones" else PICO_W_SHORT_BYTES  # A Pico W has no room for two and the log.
    options = {"rate": WEARER.rate, "profile": "belt", "heap_short_by": short_by, "source": changed}
    with phonokit.emulate("pico", WEARER.sound, channels="heart,-", tap=tmp_path / "tap", **options) as board:
        phonokit.configure(board.port, {"channels": "heart", "log": "sound"} | CASES[case])
        night = wear(board, tmp_path / "tap", tmp_path / "night", 24)
    assert (night.lost_s, night.same_sound, night.same_rates, night.restarts) == (0, True, True, 0)
    assert (night.erases > 25, night.rates > 1, night.sound_s > 12) == (True, True, True)


def test_an_erase_that_outlasts_the_ring_is_counted_as_lost_sound(tmp_path):
    with pico(erase_ms=600) as board:
        phonokit.configure(board.port, {"sensor": "adc", "log": "sound"})
        wait(board, 12)
        info = phonokit.info(board.port)
        (run,) = phonokit.pull(tmp_path, board.port).runs[-1:]
    gaps_s = [float(row["end_s"]) - float(row["start_s"]) for row in table(tmp_path, "gaps.csv", run.run)]
    assert 1 < info.lost_s <= sum(gaps_s) + 0.001
    assert min(gaps_s) >= 0.5
    assert run.duration_s > 11.5  # With its gaps, it has kept time.


STOCK_I2S = """
from machine import I2S, Pin
bus = I2S(0, sck=Pin(16), ws=Pin(17), sd=Pin(18), mode=I2S.RX, bits=32, format=I2S.MONO, rate=8000, ibuf=1024)
block = bytearray(400)
for _ in range(50):
    bus.readinto(block)
print(len(set(block)))
"""


def test_dma_that_leaves_its_buffer_stops_the_emulator():
    """MicroPython's own driver hears the microphone, and strays at the first erase."""
    stray = pytest.raises(phonokit.DeviceError, match=r"DMA channel \d wrote outside its buffer")
    with stray, pico(blank=True) as board, open_repl(board.port) as repl:
        assert repl.value(STOCK_I2S) > 20
        repl.write_file("/big", bytes(2000))


@pytest.mark.parametrize(
    ("old", "new"),
    [("set(x, 29)", "set(x, 28)"), ("_FRAME = 128", "_FRAME = 120")],
    ids=["62 clocks in a frame", "the clock is too slow"],
)
def test_the_microphone_is_silent_for_a_program_that_breaks_its_timing(tmp_path, old, new):
    with pico(source=changed_runtime(tmp_path, "microphones/rp2/i2s.py", old, new)) as board:
        wait(board, 6)
        assert "dead or stuck" in phonokit.info(board.port).warnings[0]


def test_a_stuck_microphone_is_freed_and_an_unplugged_one_is_reported_until_it_is_back(tmp_path):
    with pico() as board:
        wait(board, 2)
        board.set_microphones("stuck")
        wait(board, 5)
        (warning,) = phonokit.info(board.port).warnings
        assert "went dead or stuck 1 time(s) in this run, and was restarted" in warning
        board.set_microphones("unplugged")
        readings = phonokit.stream(board.port)
        assert "dead or stuck" in next(one.text for one in readings if isinstance(one, phonokit.Notice))
        wait(board, 6)
        board.set_microphones("working")
        assert next(one.bpm for one in readings if getattr(one, "end_s", 0) > 25 and one.bpm) == pytest.approx(
            66, abs=2
        )
        readings.close()
        assert len(phonokit.pull(tmp_path, board.port).runs) == 1
    assert [row["reason"] for row in table(tmp_path, "gaps.csv")] == ["microphone dead"] * 2


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("raise ValueError('on purpose')", f"The runtime crashed with ValueError('on purpose',) at {PLACE}."),
        ("while 1: pass", HUNG),
    ],
)
def test_after_a_crash_or_a_hang_it_listens_again_and_says_why(tmp_path, fault, reason):
    with pico(source=faulty_main_loop(tmp_path, fault, 8000)) as board:
        wait(board, 21 if reason == HUNG else 14)
        info = phonokit.info(board.port)
        assert (info.listening, info.restarts, info.restart_reason) == (True, 1, reason)
        assert phonokit.pull(tmp_path / "night", board.port).runs[-1].restart == reason
        phonokit.reset(board.port)
        assert phonokit.info(board.port).restarts == 0


def test_a_board_that_keeps_crashing_can_be_flashed_and_the_watchdog_spares_the_repl(tmp_path):
    with pico(source=faulty_main_loop(tmp_path, "raise ValueError", 8000, again=True)) as board:
        wait(board, 10)
        with open_repl(board.port) as repl:
            repl.run("mine = 7")
            wait(board, 9)
            assert repl.value("print(mine)") == 7
        assert phonokit.flash(board.port).identical
        wait(board, 3)
        assert phonokit.info(board.port).listening
