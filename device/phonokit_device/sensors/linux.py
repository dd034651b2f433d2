"""Any ALSA capture device, through `arecord`, which every Raspberry Pi has.

ALSA would recover from an overrun without saying how much was lost. So `arecord` is told to stop at one; it is started
again, and the clock counts the gap.
"""

import os
import select
import subprocess
import tempfile
from typing import Any

from phonokit_core.errors import PhonokitError
from phonokit_device.sensors import SIGNED_32, Sensor

_START_S = 5
_SILENT_MS = 5000


class Alsa(Sensor):
    FORMAT = SIGNED_32

    def __init__(self, board: Any, config: dict[str, Any], width: int, frames: int) -> None:
        super().__init__(width)
        self._now_ms, self._rate, self._source = board.now_ms, config["rate"], config["source"]
        self._command = ["arecord", f"--device={self._source}", "--file-type=raw", "--format=S32_LE", "--fatal-errors"]
        self._command += [f"--channels={width}", f"--rate={self._rate}", "--buffer-time=2000000", "--period-time=20000"]
        self._block = memoryview(bytearray(frames * self.frame_bytes))
        self._filled = 0
        self.slack_ms, self.wait_ms = 500, 10
        self._start()
        self._caught_up_ms = self._heard_ms = self._now_ms()
        self._bytes_since = 0  # Since the pipe was last empty.

    def read(self) -> Any:
        try:
            count = os.readv(self._pipe, [self._block[self._filled :]])
        except BlockingIOError:
            self._caught_up_ms, self._bytes_since = self._now_ms(), 0
            if self._caught_up_ms - self._heard_ms > _SILENT_MS:
                raise PhonokitError(f"The ALSA device {self._source} gives no sound. Check its wiring.") from None
            return None
        self._heard_ms = self._now_ms()
        if not count:
            self._restart()
        self._filled += count
        self._bytes_since += count
        if self._filled < len(self._block):
            return None
        self._filled = 0
        self.behind_ms = max(
            0, self._heard_ms - self._caught_up_ms - self._bytes_since // self.frame_bytes * 1000 // self._rate
        )
        return self._block

    def close(self) -> None:
        with self._process, self._errors:
            self._process.kill()

    def _restart(self) -> None:
        self.close()
        self._start()
        now_ms, kept = self._now_ms(), (self._bytes_since - self._filled) // self.frame_bytes
        self.lost += max(1, (now_ms - self._caught_up_ms) * self._rate // 1000 - kept)
        self._caught_up_ms, self._bytes_since, self._filled = now_ms, 0, 0

    def _start(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env=os.environ | {"LC_ALL": "C"},
            )
        except OSError:
            self._errors.close()
            raise PhonokitError("The sensor alsa needs arecord. Install it: apt-get install alsa-utils") from None
        assert self._process.stdout is not None
        self._pipe = self._process.stdout.fileno()
        os.set_blocking(self._pipe, False)
        watcher = select.poll()
        watcher.register(self._pipe)
        sounds = any(flags & select.POLLIN for _, flags in watcher.poll(1000 * _START_S))
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip().splitlines()
        trouble = [line for line in said if "not accurate" in line] or (
            [] if sounds else said[-1:] or ["no sound came"]
        )
        if trouble:
            self.close()
            raise PhonokitError(
                f"The ALSA device {self._source} cannot record ({trouble[0][:100]}). Set source to one from arecord -L."
            )
