"""`stream` over a line that cannot carry the sensor's rate."""

import time
from contextlib import ExitStack, closing
from itertools import count, takewhile

import numpy as np
import pytest
import soundfile
from paced_board import UART_BYTES_PER_S, PacedBoard

import phonokit
from phonokit import Level, Notice, Run, Window
from phonokit.firmware.configuration import prepare
from phonokit.firmware.presets import BoardFacts
from phonokit_core.wire import messages

SOUND = phonokit.simulate_wearer(40, 75, rate=8000, snr_db=10).sound
FAST = 1_000_000
LINES = pytest.mark.parametrize("blocks", [True, False], ids=["UART", "relay or radio"])


@pytest.fixture
def board(tmp_path, monkeypatch):
    with ExitStack() as stack:
        numbers = count()
        yield lambda sound=SOUND, **line: stack.enter_context(
            PacedBoard(tmp_path / f"board{next(numbers)}", monkeypatch, sound, **line)
        )


def follow(device, seconds, **options):
    """The readings until the board's level has been heard so often."""
    levels = count(1)
    with closing(phonokit.stream(device, **options)) as readings:
        return list(takewhile(lambda one: not isinstance(one, Level) or next(levels) < seconds, readings))


def rates(readings):
    return [one.bpm or one.reason for one in readings if isinstance(one, Window)]


def notices(readings, kind):
    return [one.text for one in readings if isinstance(one, Notice) and one.kind == kind]


def sensor_lost_s(readings):
    return max(one.lost_s for one in readings if isinstance(one, Level))


def at(line, time_s, action):
    def once():
        if line.time_s >= time_s:
            line.each_read = lambda: None
            action()

    line.each_read = once


def stall_each_second(line, seconds, from_s):
    at(line, from_s, lambda: (line.stall(seconds), stall_each_second(line, seconds, from_s + 1)))


@LINES
@pytest.mark.parametrize(("method", "seconds"), [("track", 21), ("wavelet", 53)])
def test_the_host_gets_the_rate_through_an_unknown_adapter(board, blocks, method, seconds):
    readings = follow(board(blocks=blocks).configured(method=method), seconds)
    assert len(rates(readings)) >= 2
    assert rates(readings) == pytest.approx([75] * len(rates(readings)), abs=1)
    assert [type(one) for one in readings if isinstance(one, Notice | Run)] == [Run]
    assert sensor_lost_s(readings) == 0


@LINES
@pytest.mark.parametrize("known", [True, False], ids=["known adapter", "unknown"])
def test_a_recording_is_one_file_without_a_gap_at_a_rate_that_fits(board, tmp_path, blocks, known):
    line = board(blocks=blocks)
    line.bytes_per_s = UART_BYTES_PER_S if known else None
    readings = follow(line.configured(), 16, record=tmp_path / "chest.wav")
    recorded, rate = soundfile.read(*tmp_path.glob("*.wav"))
    assert (rate, len(recorded) > 13 * rate) == (2000, True)
    (said,) = notices(readings, "slow")
    assert "too slow for sound at 8000 Hz, so it comes at 2000 Hz" in said
    assert (notices(readings, "missed"), sensor_lost_s(readings)) == ([], 0)
    assert rates(readings)[0] == pytest.approx(75, abs=1)


@LINES
@pytest.mark.parametrize("speed", [13_000, 15_500, 16_400, 17_000])
def test_a_line_that_is_only_just_too_slow_fails_its_trial(board, tmp_path, blocks, speed):
    readings = follow(board(speed=speed, blocks=blocks).configured(), 15, record=tmp_path / "chest.wav")
    assert [one.kind for one in readings if isinstance(one, Notice)] == ["slow", "recording"]
    assert sensor_lost_s(readings) == 0


def test_the_trial_of_two_microphones_on_a_uart_costs_the_log_nothing(board, tmp_path):
    readings = follow(board(SOUND.repeat(2, 1)).configured(channels="heart,heart"), 5, record=tmp_path / "ears.wav")
    assert [one.kind for one in readings if isinstance(one, Notice)][-2:] == ["slow", "recording"]
    assert (soundfile.info(tmp_path / "ears.wav").samplerate, sensor_lost_s(readings)) == (1000, 0)


def test_a_known_adapter_is_never_asked_for_more_than_it_carries(board, tmp_path):
    line = board()
    line.bytes_per_s, device = UART_BYTES_PER_S, line.configured()
    sizes, send = [], line.send
    line.board.ports[0].write = lambda data: (sizes.append(len(data) * (data[3] == messages.HEARD)), send(data))
    follow(device, 3, record=tmp_path / "chest.wav")
    assert max(sizes) == 200 + 26  # 50 ms at 2 kHz, and its frame.


def test_a_fast_line_gets_every_sample_though_the_board_is_often_late(board, tmp_path):
    line = board(speed=FAST)
    device = line.configured()
    stall_each_second(line, 0.14, 1)
    readings = follow(device, 12, record=tmp_path / "chest.wav")
    recorded, rate = soundfile.read(tmp_path / "chest.wav")
    assert (rate, len(recorded) > 11 * rate) == (8000, True)
    assert [one.kind for one in readings if isinstance(one, Notice)] == ["recording"]


def test_a_fast_line_is_not_blamed_for_the_sensors_own_overruns(board, tmp_path):
    line = board(speed=FAST)
    device = line.configured()
    stall_each_second(line, 0.3, 4)
    readings = follow(device, 15, record=tmp_path / "chest.wav")
    assert sensor_lost_s(readings) > 2
    assert not notices(readings, "slow")


def test_a_recording_that_ends_during_the_trial_is_kept(board, tmp_path):
    line = board(speed=FAST)
    device = line.configured()
    at(line, line.time_s + 1.5, device.connection.cancel.set)
    list(phonokit.stream(device, record=tmp_path / "chest.wav"))
    assert 1 < soundfile.info(tmp_path / "chest.wav").duration < 1.5


@LINES
def test_a_line_that_slows_later_costs_the_host_some_sound_and_the_board_none(board, tmp_path, blocks):
    line = board(speed=FAST, blocks=blocks)
    device = line.configured(compute="board")
    at(line, 5, lambda: setattr(line, "speed", 7000))
    readings = follow(device, 25, record=tmp_path / "chest.wav")
    assert [soundfile.info(tmp_path / name).samplerate for name in ("chest.wav", "chest-2.wav")] == [8000, 1000]
    assert "comes at 1000 Hz" in notices(readings, "slow")[0]
    kinds = [one.kind for one in readings if isinstance(one, Notice)]
    assert kinds[kinds.index("slow") :] == ["slow", "recording"]
    assert sensor_lost_s(readings) == 0


@LINES
def test_it_is_said_when_even_the_methods_own_rate_does_not_fit(board, blocks):
    readings = follow(board(SOUND.repeat(2, 1), blocks=blocks).configured(method="wavelet", channels="heart,heart"), 12)
    (said,) = notices(readings, "slow")
    assert "2 channel(s) at 4000 Hz, which is the least that wavelet can use" in said
    assert "compute=board" in said
    assert sensor_lost_s(readings) == 0


@pytest.mark.parametrize("known", [True, False], ids=["known adapter", "unknown"])
def test_an_older_runtime_is_not_asked_to_decimate_and_flash_is_the_remedy(board, known):
    line = board()
    line.bytes_per_s = UART_BYTES_PER_S if known else None
    line.downgrade()
    handle, asked = line.runtime.handle, []
    line.runtime.handle = lambda *message: (asked.append((message[1], len(message[2]))), handle(*message))[1]
    (said,) = notices(follow(line.configured(), 6), "slow")
    assert "Run phonokit flash" in said
    assert [size for kind, size in asked if kind == messages.WATCH] == [9]


@pytest.mark.parametrize(
    ("gains", "expected"),
    [((30,), "clipped"), ((30, 30), "clipped"), ((1, 10_000), pytest.approx(75, abs=1))],
    ids=["one microphone", "both of two", "one of two"],
)
def test_decimation_does_not_hide_an_overloaded_microphone(board, gains, expected):
    loud = np.clip(SOUND * np.array(gains, float), -32768, 32767)
    device = board(loud).configured(channels=",".join(["heart"] * len(gains)))
    assert rates(follow(device, 21))[:2] == [expected] * 2


def test_a_new_rate_set_by_another_line_is_followed(board):
    line = board(speed=FAST)
    device = line.configured()

    def configure():
        wearable = line.runtime.wearable
        config = {"sensor": "i2s", "pins": "1,2,3", "rate": 16000, "gain": 0, "compute": "host"}
        wearable.config_in_ram = prepare(None, config, BoardFacts("micropython", "board")).to_bytes()
        line.sound = SOUND.repeat(2, 0)
        wearable.stop()
        wearable.resume()

    at(line, 3, configure)
    assert rates(follow(device, 20))[0] == pytest.approx(75, abs=1)


def test_seconds_are_those_of_the_devices_clock(board):
    line = board()
    device = line.configured()
    line.now = lambda: 0
    with closing(phonokit.stream(device, seconds=0.001)) as readings:
        next(readings)
        time.sleep(0.2)
        later_s = line.time_s + 2
        assert any(isinstance(one, Level) and one.time_s > later_s for one in readings)
        line.now = lambda: 0.002
        assert not notices(readings, "disconnected")  # It ends.
