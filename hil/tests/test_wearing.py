"""A night in small, through the real commands: flash, configure, stream, reset and pull."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from bad_line import BadLine
from wearing import (
    assert_pulled_equals,
    command,
    emulator_command,
    harmless_change,
    played_out,
    table,
    until,
    wrong_kernel,
)

import phonokit
from phonokit.link.connection import Connection
from phonokit.link.devices import open_port
from phonokit.link.ports import Disconnected
from phonokit.link.ports.repl import open_repl
from phonokit.recordings.recording import open_recording
from phonokit_core.wire import messages
from phonokit_hil import cortex_m4
from phonokit_reference.profiles import PROFILES

WEARER = phonokit.simulate_wearer(32, lambda time_s: 60 + time_s, snr_db=6)


@pytest.fixture(scope="module")
def board(kind):
    """Flashed from blank. Its counters are about to pass 2^30 ms and 2^32 samples."""
    with phonokit.emulate(kind, WEARER.sound, rate=1000, speed=0, once=True, blank=True, aged=True) as emulator:
        (emulator.flashed,) = command("flash", "--device", emulator.port, "--profile", "belt", "--json")
        played_out(emulator.port)
        yield emulator


def fresh(board, folder, **changes):
    """Empties the log, and starts a run with these values."""
    with phonokit.open_device(board.port) as device:
        phonokit.configure(device, {"log": "off", "name": f"idle-{time.monotonic_ns()}"})
        phonokit.pull(folder / "before", device, erase=True)
        plain = {"name": "belt", "speed": 0, "at_end": "stop", "log": "events", "log_limit_kb": 0, "log_full": "stop"}
        phonokit.configure(device, plain | changes)


def test_flash_ends_with_a_self_test_and_times_survive_the_counters(board, kind, tmp_path):
    assert kind == "linux" or board.flashed["architecture"] == "armv7emsp"
    assert board.flashed["identical"]
    assert board.flashed["values"] > 10_000
    assert 0 < board.flashed["real_time_share"] < 0.9
    assert board.flashed["files_sent"] == board.flashed["files"]
    (pulled,) = command("pull", tmp_path, "--json")  # The only device attached.
    run = pulled["runs"][-1]
    assert_pulled_equals(tmp_path, run["run"], phonokit.analyze(WEARER.sound, rate=1000, profile="belt"))
    assert run["duration_s"] == 32
    assert 0 < time.time() - datetime.fromisoformat(run["started"]).timestamp() < 120


def test_the_configuration_outlasts_a_reset_and_the_pulled_night_is_the_references(board, tmp_path):
    fresh(board, tmp_path)
    command("config", "profile=chest", "name==left ear", "log=sound", "--export", tmp_path / "kept.toml")
    played_out(board.port)
    command("reset")
    (config,) = command("config", "--json")
    assert (config["profile"], config["name"]) == ("chest", "=left ear")
    assert phonokit.import_config(tmp_path / "kept.toml") == config
    played_out(board.port)
    (pulled,) = command("pull", folder := tmp_path / "night", "--json")
    for run in pulled["runs"][-2:]:
        assert_pulled_equals(folder, run["run"], phonokit.analyze(WEARER.sound, rate=1000))
        (sound,) = table(folder, "sound.csv", run["run"])
        assert np.array_equal(soundfile.read(folder / sound["file"], dtype="int16")[0], WEARER.sound[:, 0])
    assert table(folder, "runs.csv")[-1]["name"] == "'=left ear"

    assert phonokit.pull(folder, board.port).new_bytes == 0
    assert phonokit.info(board.port).log_bytes == pulled["new_bytes"]
    assert command("pull", folder, "--erase", "--json")[0]["erased_bytes"] == pulled["new_bytes"]
    assert phonokit.info(board.port).log_bytes == 0
    assert len(phonokit.pull(folder, board.port).runs) == len(pulled["runs"])


def test_a_run_that_ended_before_any_host_came_gets_its_time_of_day(board, tmp_path):
    fresh(board, tmp_path)
    with open_port(board.port) as port:
        connection, before = Connection(port, "board"), time.time()
        with suppress(Disconnected):
            connection.ask(messages.RESET)
        time.sleep(0.5)
        connection.reconnect()
        until(lambda: not connection.ask_json(messages.STATUS)["listening"])
    (pulled,) = command("pull", tmp_path / "night", "--json")
    assert pulled["runs"][-1]["duration_s"] == 32
    assert before - 1 < datetime.fromisoformat(pulled["runs"][-1]["started"]).timestamp() < time.time()


def test_a_name_from_the_device_cannot_lead_out_of_the_pull_folder(board, tmp_path):
    fresh(board, tmp_path, name="../../out", log="sound")
    played_out(board.port)
    phonokit.pull(folder := tmp_path / "a" / "b" / "night", board.port)
    assert table(folder, "runs.csv")[-1]["name"] == "../../out"
    written = [path for path in (tmp_path / "a").rglob("*") if path.is_file()]
    assert any(path.suffix == ".wav" for path in written)
    assert all(path.is_relative_to(folder) and "out" not in path.name for path in written)


def test_a_bad_value_changes_nothing(board):
    before = phonokit.configure(board.port)
    assert "gain cannot be '99'" in command("config", "name=new", "gain=99", status=2)
    assert "has no file" in command("config", "name=new", "source=/missing.wav", status=1)
    assert phonokit.configure(board.port) == before
    assert not phonokit.info(board.port).warnings


def test_stream_gives_the_references_events_and_ctrl_c_leaves_a_valid_file(board, tmp_path):
    fresh(board, tmp_path, speed=5, at_end="again", profile="chest")
    arguments = [sys.executable, "-m", "phonokit", "stream", "--json", "--record", str(path := tmp_path / "live.wav")]
    as_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    with subprocess.Popen([*as_background_job, *arguments], stdout=subprocess.PIPE, text=True) as process:
        rates = (float(line.split('"bpm": ')[1].split(",")[0]) for line in process.stdout if '"bpm"' in line)
        seen = {next(rates), next(rates), next(rates)}
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert seen <= {window.bpm for window in phonokit.analyze(WEARER.sound, rate=1000).heart_rate}
    recorded, rate = soundfile.read(path, dtype="int16")
    assert rate == 1000
    assert len(recorded) > 1000
    assert recorded.tobytes() in WEARER.sound.tobytes()


@pytest.mark.parametrize("compute", ["board", "host"])
def test_early_beats_are_streamed_when_asked_for_and_never_logged(board, tmp_path, compute):
    fresh(board, tmp_path, speed=4, profile="chest", compute=compute)
    try:
        lines = command("stream", "--early", "--json", "--device", board.port)
    finally:
        (run,) = phonokit.pull(tmp_path / "night", board.port).runs or [None]
        phonokit.configure(board.port, {"compute": "board"})
    heard = [line for line in lines if line["event"] == "heard"]
    assert (len(heard) > 15, heard[-1]["bpm"]) == (True, pytest.approx(90, abs=5))
    if compute == "board":
        analyzer = phonokit.Analyzer(1000, early=True)
        expected = [one for one in analyzer.push(WEARER.sound) if isinstance(one, phonokit.Heard)]
        assert {phonokit.Heard(line["s1_s"], line["bpm"]) for line in heard} <= set(expected)
        assert run.beats == len(phonokit.analyze(WEARER.sound, rate=1000).beats)


def test_stream_goes_on_from_the_next_event_after_a_broken_line(board, tmp_path):
    fresh(board, tmp_path, speed=8)
    with open_port(board.port) as port:
        line = BadLine(port, 0.01, break_after=2500)
        readings = list(phonokit.stream(phonokit.Device("board", Connection(line, "board", retry_s=0.1))))
    notices = [one.kind for one in readings if isinstance(one, phonokit.Notice)]
    assert notices == ["disconnected", "reconnected", "stopped"]
    beats = [one.s1_s for one in readings if isinstance(one, phonokit.Beat)]
    profile = phonokit.configure(board.port)["profile"]
    expected = [beat.s1_s for beat in phonokit.analyze(WEARER.sound, rate=1000, profile=profile).beats]
    assert len(beats) > 20
    assert beats == expected[-len(beats) :]


def test_a_line_that_breaks_before_the_first_event_brings_no_earlier_run(board, tmp_path):
    fresh(board, tmp_path, speed=1, at_end="loop")
    with open_port(board.port) as port:
        line, runs = BadLine(port, 0), []
        with closing(phonokit.stream(phonokit.Device("board", Connection(line, "board", retry_s=0.1)))) as readings:
            while not (isinstance(reading := next(readings), phonokit.Beat) and line.breaks):
                if isinstance(reading, phonokit.Run):
                    runs.append(reading.run)
                    line.break_after = line.break_after if line.breaks else 0
    assert len(runs) == 1


def test_a_board_that_has_the_room_keeps_its_weights_in_its_heap(emulator):
    """The library would page with this heap. The application must not, since it clears its folder of old plans."""
    with phonokit.emulate("cortex-m4", heap_bytes=230 * 1024) as board:
        assert phonokit.info(board.port).heap_bytes > 160 * 1024


@pytest.mark.full
def test_a_board_that_pages_restarts_a_dead_microphone_within_its_run(emulator):
    silence = open_recording(np.zeros(8000, np.int16), PROFILES["chest"], None, 8000)
    config = {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "gain": 24}
    with cortex_m4.emulate(heap_bytes=180 * 1024, recording=silence, config=config) as board:
        phonokit.configure(board.port, config)
        until(lambda: re.search("dead or stuck|restarted", " ".join(phonokit.info(board.port).warnings)))
        info = phonokit.info(board.port)
    assert (info.listening, info.restart_reason) == (True, None)
    assert "dead or stuck" in " ".join(info.warnings)


def test_pull_gives_identical_bytes_over_a_bad_line_that_breaks_halfway(board, tmp_path):
    fresh(board, tmp_path, log="sound")
    played_out(board.port)
    size = phonokit.pull(tmp_path / "clean", board.port).new_bytes
    with open_port(board.port) as port:
        line = BadLine(port, 0.03, break_after=size // 2)
        phonokit.pull(tmp_path / "noisy", phonokit.Device("board", Connection(line, "board", retry_s=0.1)))
    assert (line.breaks, line.faults > 2) == (1, True)
    assert size < line.received < 1.45 * size  # It went on from where it broke.
    clean, noisy = (
        {path.name: path.read_bytes() for path in (tmp_path / name).rglob("*.*")} for name in ("clean", "noisy")
    )
    assert clean == noisy


def test_a_copy_that_differs_is_fetched_again_before_anything_is_erased(board, tmp_path):
    fresh(board, tmp_path)
    played_out(board.port)
    phonokit.pull(folder := tmp_path / "night", board.port)
    (segment,) = (folder / "log").iterdir()
    good = segment.read_bytes()
    segment.write_bytes(good[:40] + b"?" + good[41:])
    assert phonokit.pull(folder, board.port, erase=True).erased_bytes == len(good)
    assert segment.read_bytes() == good


@pytest.mark.parametrize("policy", ["stop", "overwrite"])
def test_a_full_log_keeps_the_oldest_or_the_newest_sound(board, tmp_path, policy):
    fresh(board, tmp_path, log="sound", log_limit_kb=32, log_full=policy)
    played_out(board.port)
    pulled = phonokit.pull(folder := tmp_path / "night", board.port)
    assert pulled.new_bytes <= 33 * 1024
    kept = soundfile.read(folder / table(folder, "sound.csv")[0]["file"], dtype="int16")[0]
    assert 5000 < len(kept) < 16_500
    assert np.array_equal(kept, WEARER.sound[: len(kept), 0] if policy == "stop" else WEARER.sound[-len(kept) :, 0])
    if policy == "stop":  # Sound gives way to the events.
        assert [float(row["start_s"]) for row in table(folder, "heart_rate.csv")] == [0, 5, 10, 15, 20]


@pytest.mark.full
def test_an_update_that_fails_its_self_test_leaves_the_old_runtime(board, tmp_path):
    fresh(board, tmp_path, at_end="loop", speed=1)
    before = phonokit.configure(board.port)
    said = command("flash", "--source", wrong_kernel(tmp_path / "wrong"), "gain=6", status=1)
    assert "failed its self-test" in said
    assert "bands" in said
    with phonokit.open_device(board.port) as device:
        assert (device.about["slot"], device.about["trial"]) == ("a", False)
        assert phonokit.configure(device) == before
        assert phonokit.info(device).listening

    flashed = phonokit.flash(board.port, source=harmless_change(tmp_path / "good"))
    assert (flashed.identical, flashed.files_sent, flashed.config) == (True, 1, before)
    with phonokit.open_device(board.port) as device:
        assert device.about["slot"] == "b"


def test_emulate_prints_its_port_first_and_ends_on_ctrl_c():
    with emulator_command("linux", "--speed", 10) as port:
        assert port in [found["device"] for found in command("devices", "--json")]
        levels = [one.time_s for one in phonokit.stream(port, seconds=2) if isinstance(one, phonokit.Level)]
    assert {round(second - first) for first, second in pairwise(levels[1:])} == {1}
    assert port not in [found.device for found in phonokit.find_devices(bluetooth=False)]


@pytest.mark.full
def test_micropython_with_an_i2s_microphone_keeps_the_users_main_and_its_repl(emulator):
    own = b"print('mine')\n"
    config = {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "gain": 24, "source": ""}
    recording = open_recording(phonokit.simulate_wearer(20, 90, rate=8000).sound, PROFILES["chest"], None, 8000)
    with cortex_m4.emulate(recording=recording, config=config, blank=True) as board:
        with open_repl(board.port) as repl:
            repl.write_file("/main.py", own)
        with pytest.raises(phonokit.DeviceError, match=r"needs about \d+ KB of heap, and .* has 1\d\d KB"):
            phonokit.flash(board.port, {"method": "wavelet", "buffer_ms": 1000})
        assert "main.py was left alone" in phonokit.flash(board.port).warnings[0]
        readings = phonokit.stream(board.port)
        assert next(one.bpm for one in readings if isinstance(one, phonokit.Window)) == pytest.approx(90, abs=2)
        readings.close()
        info = phonokit.info(board.port)
        assert (info.lost_s, info.warnings) == (0, ())
        assert -12 < info.level_dbfs < -1
        mpremote = [sys.executable, "-m", "mpremote", "connect", board.port, "cat", "main.py"]
        assert subprocess.run(mpremote, capture_output=True, check=True).stdout.strip() == own.strip()
        assert until(lambda: phonokit.info(board.port).listening)


def test_a_runtime_at_its_repl_is_woken_whatever_the_random_numbers_are(emulator, monkeypatch):
    with cortex_m4.emulate() as board:
        with open_repl(board.port) as repl:
            repl._transport.exit_raw_repl()
            repl._transport.read_until(1, b">>> ")
        unlucky, urandom = [b"("], os.urandom
        monkeypatch.setattr(os, "urandom", lambda count: unlucky.pop() * count if unlucky else urandom(count))
        assert phonokit.info(board.port).runtime


def test_a_board_whose_disk_is_at_flash_is_flashed_and_starts_by_itself(emulator, tmp_path):
    """As on an STM32, an i.MX RT or an nRF."""
    with cortex_m4.emulate(blank=True, mount_point="/flash", config={"speed": 0}) as board:
        assert phonokit.flash(board.port).identical
        board.cut_power()
        with phonokit.open_device(board.port) as device:
            assert phonokit.info(device).listening
            until(lambda: any(run.rates for run in phonokit.pull(tmp_path, device).runs))
        with open_repl(board.port) as repl:
            names = repl.value("import os; print(os.listdir('/flash'))")
    assert set(names) == {"main.py", "phonokit", "phonokit_boot.py"}
