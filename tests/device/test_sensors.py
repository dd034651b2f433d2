"""The microphones' drivers against stand-ins, on a clock that the test moves, and what becomes of their faults."""

import importlib
import sys

import numpy as np
import pytest
import soundfile
from wearing import table

import phonokit
from phonokit.deploy.document import prepare
from phonokit.deploy.exporting import export
from phonokit.deploy.presets import BoardFacts
from phonokit_core.errors import PhonokitError
from phonokit_device import boards, sensors
from phonokit_device.boards.linux import Board
from phonokit_device.runtime import Runtime
from phonokit_device.sensors.conditioner import Conditioner
from phonokit_hil.stand_ins import machine

I2S = {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "gain": 24}
ADC = {"sensor": "adc", "pins": "26", "rate": 1000}


class Clock:
    """It starts just before its microseconds wrap. A timer fires only while the board is idle."""

    def __init__(self):
        self.us = self._first = boards.TICKS_MASK - 2_000_000

    def ticks_us(self):
        return self.us & boards.TICKS_MASK

    def ticks_diff(self, now, then):
        return (now - then) & boards.TICKS_MASK

    def now_ms(self):
        return (self.us - self._first) // 1000

    def sleep_ms(self, ms):
        for _ in range(ms):
            self.us += 1000
            if machine.Timer.running:
                machine.Timer.running.callback(None)


class Worn:
    """The real wearable, with a MicroPython microphone."""

    def __init__(self, folder):
        self._folder, self.clock = folder, Clock()
        machine.clock, machine.SOUND = self.clock, folder / "i2s.raw"
        board = Board([], str(folder), "a")
        board.ticks_us, board.now_ms, board.BLOCK_BYTES = self.clock.ticks_us, self.clock.now_ms, 1600
        self.wearable = Runtime(board).dressed()

    def start(self, config):
        prepared = prepare(None, config | {"log": "sound"}, BoardFacts("micropython", "board", litert=True))
        (self._folder / "a").mkdir()
        (self._folder / "a" / prepared.document["plan"]).write_bytes(prepared.plan)
        self.wearable.start(prepared.sealed())

    def listen(self, seconds):
        end_ms = self.clock.now_ms() + 1000 * seconds
        while self.clock.now_ms() < end_ms:
            self.clock.sleep_ms(self.wearable.step())
            assert not self.wearable.problem

    def results(self):
        self.wearable.stop()
        for path in list((self._folder / "log").iterdir()):
            path.rename(path.with_suffix(".pklog"))
        (run,) = export(self._folder)[0]
        return run, soundfile.read(self._folder / table(self._folder, "sound.csv")[0]["file"], dtype="int16")[0]


@pytest.fixture
def worn(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", importlib.reload(machine))
    for name in ("i2s", "adc", "pins"):
        monkeypatch.delitem(sys.modules, f"phonokit_device.sensors.{name}", raising=False)
    return Worn(tmp_path)


def microphone(channels=1):
    """24 bits in 32, and 24 dB too quiet for 16. Its first 250 ms are garbage."""
    wearer = phonokit.simulate_wearer(40, 80, rate=8000, channels=channels)
    raw = wearer.sound.astype(np.int64) << 12
    raw[:2000] = np.random.default_rng(0).integers(-(1 << 31), 1 << 31, (2000, channels))
    raw.astype("<i4").tofile(machine.SOUND)
    return wearer


@pytest.mark.parametrize(("channels", "drift"), [(1, 0), (2, 0), (1, 14), (1, -14)])
def test_i2s_drops_its_warm_up_and_gain_lifts_a_quiet_microphone(worn, channels, drift):
    wearer, machine.I2S.drift = microphone(channels), drift
    worn.start(I2S | {"channels": ",".join(["heart"] * channels), "buffer_ms": 400})
    worn.listen(30)
    assert worn.wearable.monitor.lost == 0
    run, sound = worn.results()
    assert run.bpm == pytest.approx(wearer.bpm(0, 30), abs=0.5)
    heard, true = sound.reshape(len(sound), -1), wearer.sound[2400 : 2400 + len(sound)]
    for channel in range(channels):
        assert np.corrcoef(heard[:, channel], true[:, channel])[0, 1] > 0.995
    assert heard.std() == pytest.approx(true.std(), rel=0.02)


def test_an_overrun_is_counted_and_marked_and_no_interval_spans_it(worn, tmp_path):
    wearer = microphone()
    worn.start(I2S)
    worn.listen(15)
    worn.clock.us += 1_500_000
    worn.listen(15)
    run, _ = worn.results()
    (gap,) = table(tmp_path, "gaps.csv")
    start_s, end_s = float(gap["start_s"]), float(gap["end_s"])
    assert (gap["reason"], end_s - start_s) == ("overrun", pytest.approx(1.55, abs=0.1))
    after = [row for row in table(tmp_path, "beats.csv") if float(row["s1_s"]) > start_s]
    assert after[0]["interval_ms"] == ""
    assert max(np.abs(wearer.s1_s - 0.3 - float(row["s1_s"])).min() for row in after[1:]) < 0.05
    assert run.bpm == pytest.approx(80, abs=1)


@pytest.mark.parametrize("spikes", [False, True])
def test_an_adc_keeps_time_through_late_timers_and_an_isolated_spike_changes_no_rate(worn, tmp_path, spikes):
    wearer = phonokit.simulate_wearer(30, 66)
    levels = (wearer.sound[:, 0].astype(int) // 8 + 30_000) & 0xFFF0
    levels[1500::2900] = 65_520 if spikes else levels[1500::2900]
    machine.ADC.signal = lambda pin: levels[worn.clock.now_ms()]
    worn.start(ADC | {"gain": 12})
    for _ in range(27):
        worn.listen(1)
        worn.clock.us += 6000  # The collector holds the timer up.
    assert worn.wearable.monitor.lost == 0
    worn.results()
    for row in table(tmp_path, "heart_rate.csv"):
        assert float(row["bpm"]) == pytest.approx(wearer.bpm(float(row["start_s"]) + 0.3, float(row["end_s"])), abs=0.6)


def test_an_adc_that_is_not_read_counts_what_it_drops(worn):
    machine.ADC.signal = lambda pin: 100 * pin
    worn.start(ADC | {"pins": "26,27", "channels": "heart,heart"})
    worn.listen(2)
    worn.clock.sleep_ms(1000)
    worn.listen(2)
    assert worn.wearable.monitor.lost == pytest.approx(800, abs=60)
    assert worn.wearable.sample == pytest.approx(worn.clock.now_ms() - 300, abs=60)


def test_a_pin_that_the_board_lacks_is_named(worn):
    with pytest.raises(PhonokitError, match="cannot start on the pins 99: invalid pin"):
        worn.start(ADC | {"pins": "99"})


def conditioned(kind, raw, gain):
    sensor = type("Sensor", (sensors.Sensor,), {"FORMAT": kind})
    conditioner = Conditioner(sensor, {"gain": gain, "rate": 1000}, 1, [0], len(raw))
    return np.frombuffer(conditioner.run(raw.tobytes()), "<i2").astype(int), conditioner.take_level()


@pytest.mark.parametrize("first", [-(1 << 31), (1 << 31) - 1])
def test_the_offset_filter_takes_full_scale_of_either_sign(first):
    out, _ = conditioned(sensors.SIGNED_32, np.repeat([first, ~first], 4000).astype("<i4"), 0)
    assert not out[:4000].any()
    assert out[4000] == (32767 if first < 0 else -32768)
    assert (np.diff(np.abs(out[4000:])) <= 0).all()
    assert abs(out[-1]) <= 1


@pytest.mark.parametrize("gain", [0, 7, 23, 48])
def test_gain_is_in_decibels_and_saturates(gain):
    tone = np.sin(np.arange(2000) * 2 * np.pi / 8)
    out, (peak, clips) = conditioned(sensors.SIGNED_32, (tone * (100 << 16)).astype("<i4"), gain)
    assert (peak, clips) == (pytest.approx(100 * 10 ** (gain / 20), rel=0.03), 0)
    out, (peak, clips) = conditioned(sensors.UNSIGNED_16, (tone * 30_000 + 32_768).astype("<u2"), gain)
    assert (np.sign(out[2::4]) == np.sign(tone[2::4])).all()
    assert (clips >= 1500) == (peak == 32_768) == (gain > 0)
