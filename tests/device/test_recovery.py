"""A wearable that notices its own faults, recovers, and says so."""

import importlib
import sys
from types import SimpleNamespace

import pytest
from esp32 import I2S, esp32, microphone  # noqa: F401
from wearing import faulty_main_loop, table, until

import phonokit
from phonokit.wearing.exporting import export
from phonokit_core.errors import PhonokitError
from phonokit_device.app.boards import HUNG
from phonokit_device.app.commands.status import status
from phonokit_hil.stand_ins import machine


@pytest.fixture
def one_sound(monkeypatch):
    """The sound goes on in time when the bus is opened again. Gives the times at which it was."""
    opened_s, open_bus = [], machine.I2S.__init__

    def reopen(bus, *arguments, **settings):
        open_bus(bus, *arguments, **settings)
        opened_s.append(machine.clock.now_ms() / 1000)
        bus._arrived = bus._taken = machine.clock.now_ms() * 8 // 256 * 256

    monkeypatch.setattr(machine.I2S, "__init__", reopen)
    return opened_s


def said(wearable):
    return b"".join(message[1] for message in status(wearable, None, b"") if message).decode()


@pytest.mark.parametrize("channels", [1, 2])
def test_a_stuck_microphone_is_reported_and_restarted_ever_more_rarely(esp32, one_sound, tmp_path, channels):
    wearer = microphone(channels, dead_s=(8, 27))
    esp32.start(I2S | {"channels": ",".join(["heart"] * channels)})
    esp32.listen(9.5)
    assert "dead or stuck" not in said(esp32.wearable)
    esp32.listen(1)
    assert f"channel {channels} is dead or stuck" in said(esp32.wearable)
    esp32.listen(28.5)
    assert one_sound == pytest.approx([0, 10, 15, 25], abs=0.3)
    assert "dead or stuck" not in said(esp32.wearable)
    run, _ = esp32.results()
    (gap,) = table(tmp_path, "gaps.csv")
    assert gap["reason"] == "microphone dead"
    assert [float(gap["start_s"]), float(gap["end_s"])] == pytest.approx([8 - 0.58, 27 - 0.58], abs=0.15)
    assert esp32.warnings == [f"A microphone was dead or stuck during {run.run}; see gaps.csv."]
    # The restarts have cost the run none of its time.
    beats_s = [float(row["s1_s"]) + 0.576 for row in table(tmp_path, "beats.csv") if float(row["s1_s"]) > 29]
    assert len(beats_s) > 5
    assert max(abs(wearer.s1_s - time_s).min() for time_s in beats_s) < 0.08


def test_a_sensor_that_gives_nothing_is_restarted_and_a_busy_board_is_no_dead_microphone(esp32, one_sound):
    microphone()
    esp32.start(I2S)
    esp32.listen(3)
    esp32.clock.us += 10_000_000
    esp32.listen(3)
    assert len(one_sound) == 1
    sensor = esp32.wearable.run.sensor
    sensor.read_raw = lambda: setattr(sensor, "wait_ms", 50) if len(one_sound) < 2 else type(sensor).read_raw(sensor)
    esp32.listen(4)
    assert len(one_sound) == 2
    assert esp32.wearable.history.sample == pytest.approx(8 * esp32.clock.now_ms() - 4608, abs=1000)


@pytest.mark.parametrize("hung", [False, True])
def test_a_hook_is_left_out_after_a_hang(esp32, tmp_path, hung):
    (tmp_path / "hook.py").write_text("def on_event(event): raise SystemExit(event.kind)")
    esp32.wearable.board.restart = HUNG if hung else ""
    microphone()
    esp32.start(I2S)
    esp32.listen(16)
    assert ("left out until the next reset" if hung else "last with SystemExit('rate')") in said(esp32.wearable)


def test_a_heap_that_can_no_longer_hold_a_run_ends_the_runtime(esp32, monkeypatch):
    microphone()
    esp32.start(I2S)
    esp32.listen(1)
    esp32.wearable.config_in_ram = esp32.prepared.to_bytes()
    esp32.wearable.stop()
    monkeypatch.setattr("phonokit_device.plans.start", lambda *_: bytearray(1 << 62))
    for _ in range(2):
        esp32.wearable.step()
        esp32.wearable.resume()
    with pytest.raises(MemoryError, match="in pieces"):
        esp32.wearable.step()


def test_a_run_that_fails_is_followed_by_one_that_says_why(esp32, tmp_path):
    microphone()
    esp32.start(I2S)
    stored = esp32.prepared.to_bytes()
    esp32.wearable.config_in_ram = stored
    esp32.listen(2)
    esp32.wearable.run.sensor.read = lambda: 1 / 0
    esp32.wearable.step()
    esp32.clock.sleep_ms(5000)
    esp32.wearable.step()
    for _ in range(2):  # The run after that one began because it was asked to.
        esp32.listen(2)
        esp32.wearable.stop()
        esp32.wearable.start(stored)
    assert '"restarts": [1, "The runtime failed with ZeroDivisionError' in said(esp32.wearable)
    for path in list((tmp_path / "log").iterdir()):
        path.rename(path.with_suffix(".pklog"))
    runs, warnings = export(tmp_path)
    assert [bool(run.restart) for run in runs] == [False, True, False]
    assert [row["run"] for row in table(tmp_path, "restarts.csv")] == [runs[1].run]
    assert warnings == [f"The device restarted by itself before {runs[1].run}. {runs[1].restart}"]


@pytest.mark.parametrize("cause", ["PWRON_RESET", "WDT_RESET"])
def test_an_esp32s_watchdog_says_when_it_has_struck_and_spares_the_repl(esp32, monkeypatch, cause):
    monkeypatch.delitem(sys.modules, "phonokit_device.app.boards.watchdog", raising=False)
    machine.RESET_CAUSE = getattr(machine, cause)
    watchdog = importlib.import_module("phonokit_device.app.boards.watchdog").Watchdog()
    assert watchdog.expired == (cause == "WDT_RESET")
    esp32.clock.sleep_ms(5000)
    watchdog.feed()
    assert machine.WDT.due_ms == 13_000
    watchdog.release()
    assert machine.WDT.due_ms > 5 * 86_400_000


class LateRadio:
    encryption, problem, ready = "frames", "", False
    wired, window, connections = False, 1, 0

    def __init__(self, board, settings, identity):
        if not self.ready:
            raise PhonokitError("BlueZ is not there.")
        self.settings = settings

    def step(self, event=None):
        pass

    note = step


def test_on_linux_a_radio_that_was_not_ready_is_tried_again(esp32, monkeypatch):
    monkeypatch.setitem(sys.modules, "late_radio", SimpleNamespace(LateRadio=LateRadio))
    esp32.wearable.board.RADIO = "late_radio.LateRadio"
    microphone()
    esp32.start(I2S | {"bluetooth": True})
    esp32.listen(3)
    assert "BlueZ is not there" in said(esp32.wearable)
    monkeypatch.setattr(LateRadio, "ready", True)
    esp32.listen(4)
    assert '"problems": []' in said(esp32.wearable)
    assert '"encryption": "frames"' in said(esp32.wearable)


FAULTS = {
    "raise ValueError('on purpose')": "The runtime crashed with ValueError('on purpose').",
    "__import__('ctypes').string_at(0)": "The runtime crashed with Fatal Python error: Segmentation fault.",
    # A short time-out only from here on, so that a busy computer cannot cause it.
    "(f := board.feed_watchdog).__globals__['TIMEOUT_S'] = 1e-3; board.wait(1); f(); os.read(os.pipe()[0], 1)": HUNG,
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.full
def test_a_linux_runtime_listens_again_after_a_crash_or_a_hang_and_says_why(tmp_path, fault):
    with phonokit.emulate("linux", source=faulty_main_loop(tmp_path, fault, 30_000), speed=10) as board:
        first = board.pid
        until(lambda: board.pid != first)
        info = phonokit.info(board.port)
        assert (info.listening, info.restarts, info.restart_reason) == (True, 1, FAULTS[fault])
        assert FAULTS[fault] in info.warnings[0]
        until(lambda: len(phonokit.pull(tmp_path / "log", board.port).runs) > 1)
        assert [row["reason"] for row in table(tmp_path / "log", "restarts.csv")] == [FAULTS[fault]]
        phonokit.reset(board.port)
        assert phonokit.info(board.port).restarts == 0
