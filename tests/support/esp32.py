"""The real wearable under CPython, with the stand-in for an ESP32's drivers, on a clock that the test moves."""

import importlib
import sys

import numpy as np
import pytest
import soundfile
from wearing import table

import phonokit
from phonokit.firmware.configuration import prepare
from phonokit.firmware.presets import BoardFacts
from phonokit.wearing.exporting import export
from phonokit_device.app.boards.linux import Board
from phonokit_device.app.runtime import Runtime
from phonokit_device.clock import TICKS_MASK
from phonokit_hil.stand_ins import machine

I2S = {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "gain": 24}
ADC = {"sensor": "adc", "pins": "26", "rate": 1000}


class Clock:
    """It starts just before its microseconds wrap. A timer fires only while the board is idle."""

    def __init__(self):
        self.us = self._first = TICKS_MASK - 2_000_000

    def ticks_us(self):
        return self.us & TICKS_MASK

    def ticks_diff(self, now, then):
        return (now - then) & TICKS_MASK

    def now_ms(self):
        return (self.us - self._first) // 1000

    ticks_ms = now_ms

    def sleep_ms(self, ms):
        for _ in range(ms):
            self.us += 1000
            if machine.Timer.running:
                machine.Timer.running.callback(None)


class Esp32:
    """The real wearable, with a MicroPython microphone."""

    def __init__(self, folder):
        self._folder, self.clock = folder, Clock()
        machine.clock, machine.SOUND = self.clock, folder / "i2s.raw"
        board = Board([], str(folder), "a")
        board.ticks_us, board.now_ms, board.BLOCK_BYTES = self.clock.ticks_us, self.clock.now_ms, 1600
        board.wait = self.clock.sleep_ms
        self.wearable = Runtime(board).load_wearable()

    def start(self, config):
        self.prepared = prepared = prepare(
            None, config | {"log": "sound"}, BoardFacts("micropython", "board", litert=True)
        )
        (self._folder / "a").mkdir()
        (self._folder / "a" / prepared.stored["plan"]).write_bytes(prepared.plan)
        self.wearable.start(prepared.to_bytes())

    def listen(self, seconds):
        end_ms = self.clock.now_ms() + 1000 * seconds
        while self.clock.now_ms() < end_ms:
            self.wearable.board.idle(self.wearable.step())
            assert not self.wearable.problem, self.wearable.problem

    def results(self):
        self.wearable.stop()
        for path in list((self._folder / "log").iterdir()):
            path.rename(path.with_suffix(".pklog"))
        (run,), self.warnings = export(self._folder)
        return run, soundfile.read(self._folder / table(self._folder, "sound.csv")[0]["file"], dtype="int16")[0]


@pytest.fixture
def esp32(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", importlib.reload(machine))
    for name in ("i2s", "adc", "pins"):
        monkeypatch.delitem(sys.modules, f"phonokit_device.microphones.{name}", raising=False)
    return Esp32(tmp_path)


def microphone(channels=1, dead_s=None):
    """24 bits in 32, and 24 dB too quiet for 16. Its first 250 ms are garbage. The last channel can get stuck."""
    wearer = phonokit.simulate_wearer(40, 80, rate=8000, channels=channels)
    raw = wearer.sound.astype(np.int64) << 12
    raw[:2000] = np.random.default_rng(0).integers(-(1 << 31), 1 << 31, (2000, channels))
    raw += np.random.default_rng(1).integers(-4, 5, raw.shape) << 8
    if dead_s:
        raw[8000 * dead_s[0] : 8000 * dead_s[1], -1] = 0x123400
    raw.astype("<i4").tofile(machine.SOUND)
    return wearer
