"""An ALSA capture device at a rate and a number of channels of its own, through `arecord`.

ALSA's `plug` layer, which `plughw` and `default` have, resamples in 16 bits with no low-pass filter, and averages
channels. Both are turned off. It may still widen samples, which loses nothing.
"""

import fcntl
import os
import re
import select
import subprocess
import tempfile
from array import array
from contextlib import suppress

from phonokit_core.errors import PhonokitError

_START_S = 5
_LOWEST_HZ = 2000  # `arecord` refuses to ask for less.
_PIPE_BYTES = 1 << 20  # The usual 64 KB would hold only 170 ms of an I2S card's sound.
# Best first: the bytes that a sample takes, and how many of them, from the lowest, hold its value.
_FORMATS = {"S32_LE": (4, 4), "S24_3LE": (3, 3), "S24_LE": (4, 3), "S16_LE": (2, 2)}


class CannotRecord(PhonokitError):
    def __init__(self, source: str, reason: str) -> None:
        super().__init__(f"The ALSA device {source} cannot record ({reason[:100]}). Name one from arecord -L.")


class Recorder:
    """It records at the card's rate that is nearest to `rate_hz`, with `width` channels or more.

    ALSA would recover from an overrun without saying how much was lost. So `arecord` is told to stop at one.
    """

    def __init__(self, source: str, rate_hz: int, width: int) -> None:
        self._source, self.rate_hz = source, max(rate_hz, _LOWEST_HZ)
        self._format, fewest, most = self._abilities()
        if width > most:
            raise PhonokitError(f"The ALSA device {source} has only {most} channel(s). Name no more in channels.")
        self.channels = max(fewest, width)
        try:
            self.start()
        except CannotRecord:
            if self.channels in (fewest, most):
                raise
            self.channels = most  # A card need not have every count in between.
            self.start()
        self.frame_bytes = self.channels * _FORMATS[self._format][0]

    def start(self) -> None:
        self._launch("--verbose", f"--format={self._format}", f"--channels={self.channels}", f"--rate={self.rate_hz}")
        sounds = self._wait_for_sound()
        said = self._said()
        if not (sounds and (setup := re.search(r"^ +rate +: (\d+)", said, re.MULTILINE))):
            self.close()
            raise CannotRecord(self._source, _complaint(said))
        self.rate_hz = int(setup[1])

    def readinto(self, buffer: memoryview) -> int | None:
        """None if there is nothing yet, and 0 once `arecord` has stopped."""
        try:
            return os.readv(self._pipe, [buffer])
        except BlockingIOError:
            return None

    def split(self, frames: bytearray) -> "list[array[int]]":
        """Each channel's samples, filled from the top of 32 bits down."""
        size, used = _FORMATS[self._format]
        wide = bytearray(len(frames) // size * 4)
        for byte in range(used):
            wide[4 - used + byte :: 4] = frames[byte::size]
        samples = array("i", wide)
        return [samples[channel :: self.channels] for channel in range(self.channels)]

    def close(self) -> None:
        self._errors.close()
        with self._process:
            self._process.kill()

    def _abilities(self) -> tuple[str, int, int]:
        """The best format, and the fewest and most channels. `arecord` lists them even if it then cannot record."""
        self._launch("--dump-hw-params")
        self._wait_for_sound()
        said = self._said()
        self.close()
        offered = dict(re.findall(r"^(FORMAT|CHANNELS): +(.*)", said, re.MULTILINE))
        if len(offered) < 2:
            raise CannotRecord(self._source, _complaint(said))
        usable = [name for name in _FORMATS if offered["FORMAT"] == "ALL" or name in offered["FORMAT"].split()]
        if not usable:
            raise PhonokitError(
                f"The ALSA device {self._source} has only the formats {offered['FORMAT']}. "
                "Set source to its plughw name."
            )
        counts = [int(count) for count in re.findall(r"\d+", offered["CHANNELS"])]
        return usable[0], counts[0], counts[-1]

    def _launch(self, *options: str) -> None:
        command = ["arecord", f"--device={self._source}", "--disable-resample", "--disable-channels", "--fatal-errors"]
        command += ["--file-type=raw", "--buffer-time=2000000", "--period-time=20000", *options]
        self._errors = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (arecord appends, wherever we are reading)
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env=os.environ | {"LC_ALL": "C"},
            )
        except OSError:
            self._errors.close()
            raise PhonokitError("The sensor alsa needs arecord. Install it: sudo apt install alsa-utils") from None
        assert self._process.stdout is not None
        self._pipe = self._process.stdout.fileno()
        os.set_blocking(self._pipe, False)
        with suppress(OSError):  # The system may have a lower limit.
            fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def _wait_for_sound(self) -> bool:
        watcher = select.poll()
        watcher.register(self._pipe)
        return any(flags & select.POLLIN for _, flags in watcher.poll(1000 * _START_S))

    def _said(self) -> str:
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace")


def _complaint(said: str) -> str:
    complaints = re.findall(r"^arecord: (?:\w+:\d+: )?(.*)", said, re.MULTILINE)
    return str(complaints[-1]) if complaints else "no sound came"
