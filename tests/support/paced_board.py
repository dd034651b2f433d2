"""The real runtime with a microphone, behind a line of a given speed, all on a clock of their own.

The board runs only while its host waits in `read`, and neither end's work takes any time. So nothing depends on the
speed of this computer.
"""

import threading
from collections import deque

import numpy as np

import phonokit
from phonokit.firmware.applying import apply
from phonokit.firmware.configuration import prepare
from phonokit.firmware.presets import BoardFacts
from phonokit.link.connection import Connection
from phonokit.link.ports import Port
from phonokit.wearing.sound_line import decimation_request
from phonokit_device import microphones
from phonokit_device.app import boards
from phonokit_device.app.boards.linux import Board
from phonokit_device.app.runtime import Runtime
from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.base import Microphone

UART_BYTES_PER_S = 11_520


def decimated(sound, factor, first=0):
    """What a board should send of this sound, if `first` is the first sample that it keeps."""
    half = np.frombuffer(decimation_request(factor)[1:], "<i2")
    taps = np.concatenate([half, half[::-1]]).astype(int)
    padded = np.pad(sound.astype(int), ((len(taps) - 1, 0), (0, 0)), "edge")
    sums = np.stack([np.convolve(channel, taps, "valid") for channel in padded.T], 1)[first::factor]
    return np.clip((sums + 16384) >> 15, -32768, 32767).astype("<i2")


class _Microphone(Microphone):
    """Like I2S: blocks of a quarter of the buffer, all of which is lost when it overruns."""

    def block_frames(self, most):
        return min(most, self.rate_hz * self.buffer_ms // 4000)

    def clashes(self, other):
        return False  # That is on another board.

    def open(self):
        self._line = self.ticks_us.__self__
        self._began_s, self._taken = self._line.time_s, 0

    def read_raw(self):
        held = int((self._line.time_s - self._began_s) * self.rate_hz) - self._taken
        if held * 1000 > self.buffer_ms * self.rate_hz:
            self.lost, self._taken, held = self.lost + held, self._taken + held, 0
        if held < self.frames:
            self.wait_ms = 1 + (self.frames - held) * 1000 // self.rate_hz
            return None
        self.behind_ms = (held - self.frames) * 1000 // self.rate_hz
        self._taken += self.frames
        return self._line.sound.take(np.arange(self._taken - self.frames, self._taken), 0, mode="wrap").tobytes()

    def close(self):
        pass


class _BoardsEnd(boards.WiredPort):
    def __init__(self, line):
        self._line, self.write = line, line.send

    def readinto(self, buffer, blocking):
        data = self._line.to_board[: len(buffer)]
        buffer[: len(data)] = data
        del self._line.to_board[: len(data)]
        return len(data)

    def close(self):
        pass


class PacedBoard(Port):
    """The host's end. If the line `blocks`, as a UART does, the board stands still while it sends.

    `speed` is in bytes a second, and may be changed. `stall` makes the board busy for some seconds.
    """

    def __init__(self, folder, monkeypatch, sound, speed=UART_BYTES_PER_S, blocks=True):
        self.sound, self.speed, self._blocks = sound.astype("<i2"), speed, blocks
        self.time_s = self._free_s = 0
        self.to_board, self._on_the_way = bytearray(), deque()
        self.each_read = lambda: None
        self._boards_turn, self._hosts_turn = threading.Semaphore(0), threading.Semaphore(0)
        monkeypatch.setattr(microphones, "_driver", lambda name: _Microphone)
        (folder / "a").mkdir(parents=True)
        self.board = board = Board([_BoardsEnd(self)], str(folder), "a")
        about = board.describe() | {"family": "micropython", "patience_s": 0}
        board.describe, board.wait, board.BLOCK_BYTES = about.copy, self._wait, 1600
        board.now_ms = lambda: int(self.time_s * 1000)
        board.ticks_us = self._ticks_us
        self.runtime = Runtime(board)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def configured(self, **changes):
        device = phonokit.Device("board", Connection(self, "board"))
        config = {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "gain": 0, "compute": "host"} | changes
        apply(device.connection, prepare(None, config, BoardFacts("micropython", "board", litert=True)))
        return device

    def downgrade(self):
        """Its WELCOME becomes that of version 0.1.0."""
        about = self.runtime.about
        self.runtime.about = lambda: {key: value for key, value in about().items() if key not in ("decimates", "id")}

    def stall(self, seconds):
        self.time_s += seconds

    def now(self):
        return self.time_s

    def write(self, data):
        self.to_board += data

    def read(self):
        self.each_read()
        self._boards_turn.release()
        self._hosts_turn.acquire()
        data = b""
        while self._on_the_way and self._on_the_way[0][0] <= self.time_s:
            data += self._on_the_way.popleft()[1]
        return data

    def reopen(self):
        pass

    def close(self):
        self.board.open = False
        self._boards_turn.release()
        self._thread.join()

    def send(self, data):
        self._free_s = max(self._free_s, self.time_s) + len(data) / self.speed
        self._on_the_way.append((self._free_s, bytes(data)))
        if self._blocks:
            self.time_s = self._free_s
            self._pause()

    def _ticks_us(self):
        return int(self.time_s * 1e6) & TICKS_MASK

    def _wait(self, ms):
        if not self.to_board:
            arrival_s = self._on_the_way[0][0] if self._on_the_way else np.inf
            self.time_s = max(self.time_s, min(self.time_s + min(ms, 20) / 1000, arrival_s))
            self._pause()

    def _pause(self):
        if self.board.open:
            self._hosts_turn.release()
            self._boards_turn.acquire()

    def _serve(self):
        self._boards_turn.acquire()
        try:
            self.runtime.serve()
        finally:
            self._hosts_turn.release(1_000_000)  # A host that waits for a dead board must not hang.
