"""A wearable that notices its own faults, recovers, and says so."""

import importlib
import sys
from types import SimpleNamespace

import pytest
from esp32 import I2S, microphone, worn  # noqa: F401
from wearing import changed_runtime, table, until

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
def test_a_stuck_microphone_is_reported_and_restarted_ever_more_rarely(worn, one_sound, tmp_path, channels):
    wearer = microphone(channels, dead_s=(8, 27))
    worn.start(I2S | {"channels": ",".join(["heart"] * channels)})
    worn.listen(9.5)
    assert "dead or stuck" not in said(worn.wearable)
    worn.listen(1)
    assert f"channel {channels} is dead or stuck" in said(worn.wearable)
    worn.listen(28.5)
    assert one_sound == pytest.approx([0, 10, 15, 25], abs=0.3)
    assert "dead or stuck" not in said(worn.wearable)
    run, _ = worn.results()
    (gap,) = table(tmp_path, "gaps.csv")
    assert gap["reason"] == "microphone dead"
    assert [float(gap["start_s"]), float(gap["end_s"])] == pytest.approx([8 - 0.58, 27 - 0.58], abs=0.15)
    assert worn.warnings == [f"A microphone was dead or stuck during {run.run}; see gaps.csv."]
    # The restarts have cost the run none of its time.
    beats_s = [float(row["s1_s"]) + 0.576 for row in table(tmp_path, "beats.csv") if float(row["s1_s"]) > 29]
    assert len(beats_s) > 5
    assert max(abs(wearer.s1_s - time_s).min() for time_s in beats_s) < 0.08


def test_a_sensor_that_gives_nothing_is_restarted_and_a_busy_board_is_no_dead_microphone(worn, one_sound):
    microphone()
    worn.start(I2S)
    worn.listen(3)
    worn.clock.us += 10_000_000
    worn.listen(3)
    assert len(one_sound) == 1
    sensor = worn.wearable.monitor.sensor
    sensor.read_raw = lambda: setattr(sensor, "wait_ms", 50) if len(one_sound) < 2 else type(sensor).read_raw(sensor)
    worn.listen(4)
    assert len(one_sound) == 2
    assert worn.wearable.sample == pytest.approx(8 * worn.clock.now_ms() - 4608, abs=1000)


@pytest.mark.parametrize("hung", [False, True])
def test_a_hook_is_left_out_after_a_hang(worn, tmp_path, hung):
    (tmp_path / "hook.py").write_text("def on_event(event): raise SystemExit(event.kind)")
    worn.wearable.board.restart = HUNG if hung else ""
    microphone()
    worn.start(I2S)
    worn.listen(16)
    assert ("left out until the next reset" if hung else "last with SystemExit('rate')") in said(worn.wearable)


def test_a_heap_that_can_no_longer_hold_a_run_ends_the_runtime(worn, monkeypatch):
    microphone()
    worn.start(I2S)
    worn.listen(1)
    worn.wearable.held = worn.prepared.to_bytes()
    worn.wearable.stop()
    monkeypatch.setattr("phonokit_device.plans.start", lambda *_: bytearray(1 << 62))
    for _ in range(2):
        worn.wearable.step()
        worn.wearable.resume()
    with pytest.raises(MemoryError, match="in pieces"):
        worn.wearable.step()


def test_a_run_that_fails_is_followed_by_one_that_says_why(worn, tmp_path):
    microphone()
    worn.start(I2S)
    stored = worn.prepared.to_bytes()
    worn.wearable.held = stored
    worn.listen(2)
    worn.wearable.monitor.sensor.read = lambda: 1 / 0
    worn.wearable.step()
    worn.clock.sleep_ms(5000)
    worn.wearable.step()
    for _ in range(2):  # The run after that one began because it was asked to.
        worn.listen(2)
        worn.wearable.stop()
        worn.wearable.start(stored)
    assert '"restarts": [1, "The runtime failed with ZeroDivisionError' in said(worn.wearable)
    for path in list((tmp_path / "log").iterdir()):
        path.rename(path.with_suffix(".pklog"))
    runs, warnings = export(tmp_path)
    assert [bool(run.restart) for run in runs] == [False, True, False]
    assert [row["run"] for row in table(tmp_path, "restarts.csv")] == [runs[1].run]
    assert warnings == [f"The device restarted by itself before {runs[1].run}. {runs[1].restart}"]


@pytest.mark.parametrize("cause", ["PWRON_RESET", "WDT_RESET"])
def test_an_esp32s_watchdog_says_when_it_has_struck_and_spares_the_repl(worn, monkeypatch, cause):
    monkeypatch.delitem(sys.modules, "phonokit_device.app.boards.watchdog", raising=False)
    machine.RESET_CAUSE = getattr(machine, cause)
    watchdog = importlib.import_module("phonokit_device.app.boards.watchdog").Watchdog()
    assert watchdog.expired == (cause == "WDT_RESET")
    worn.clock.sleep_ms(5000)
    watchdog.feed()
    assert machine.WDT.due_ms == 13_000
    watchdog.release()
    assert machine.WDT.due_ms > 5 * 86_400_000


class LateRadio:
    encryption, problem, ready = "frames", "", False
    wired, window, visits = False, 1, 0

    def __init__(self, board, settings, identity):
        if not self.ready:
            raise PhonokitError("BlueZ is not there.")
        self.settings = settings

    def step(self, event=None):
        pass

    note = step


def test_on_linux_a_radio_that_was_not_ready_is_tried_again(worn, monkeypatch):
    monkeypatch.setitem(sys.modules, "late_radio", SimpleNamespace(LateRadio=LateRadio))
    worn.wearable.board.RADIO = "late_radio.LateRadio"
    microphone()
    worn.start(I2S | {"bluetooth": True})
    worn.listen(3)
    assert "BlueZ is not there" in said(worn.wearable)
    monkeypatch.setattr(LateRadio, "ready", True)
    worn.listen(4)
    assert '"problems": []' in said(worn.wearable)
    assert '"encryption": "frames"' in said(worn.wearable)


FAULTS = {
    "raise ValueError('on purpose')": "The runtime crashed with ValueError('on purpose').",
    "__import__('ctypes').string_at(0)": "The runtime crashed with Fatal Python error: Segmentation fault.",
    # A short time-out only from here on, so that a busy computer cannot cause it.
    "board.feed.__globals__['TIMEOUT_S'] = 1e-3; board.wait(1); board.feed(); os.read(os.pipe()[0], 1)": HUNG,
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.full
def test_a_linux_runtime_listens_again_after_a_crash_or_a_hang_and_says_why(tmp_path, fault):
    line = "                board.feed()\n"
    when = "self.wearable and self.wearable.sample > 30_000 and not board.restart"
    source = changed_runtime(tmp_path, "app/runtime.py", line, f"{line}                if {when}: {fault}\n")
    with phonokit.emulate("linux", source=source, speed=10) as board:
        first = board.pid
        until(lambda: board.pid != first)
        info = phonokit.info(board.port)
        assert (info.listening, info.restarts, info.restart_reason) == (True, 1, FAULTS[fault])
        assert FAULTS[fault] in info.warnings[0]
        until(lambda: len(phonokit.pull(tmp_path / "log", board.port).runs) > 1)
        assert [row["reason"] for row in table(tmp_path / "log", "restarts.csv")] == [FAULTS[fault]]
        phonokit.reset(board.port)
        assert phonokit.info(board.port).restarts == 0
