"""The rate at which a device sends its sound: one that its line carries, and never less than the method needs.

- If the sound is not recorded, the method's own rate is all that is asked for.
- Otherwise it comes at the sensor's rate if that takes two thirds of the line at most, and else at the highest rate
  that takes half of it.
- A line's speed is known from its USB adapter, or learnt from the sound that goes missing. The first seconds are a
  trial, with half as much again on the line, and are held back. If it fails, the stream begins at a lower rate and
  has no gap.
"""

import math
import struct
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phonokit.firmware.configuration import StoredConfig
from phonokit.link.connection import Connection
from phonokit.wearing.capture import method_rate_hz
from phonokit.wearing.readings import LevelMessage, Notice
from phonokit_core.wire import messages
from phonokit_reference.filters import round_to_sum
from phonokit_reference.profiles import SENSOR_RATES_HZ

_DELAY_SAMPLES = 4  # The filter's, at the lower rate. From 16 to 1 kHz, half of its taps then take 128 bytes.
_OVERHEAD_BYTES_PER_S = 600  # The frames around twenty pieces of sound, and the events.
_TRIAL_LOAD = 1.5
_TRIAL_GAPS = 2  # This many gaps fail a trial. One may be a mishap.
_LATER_S, _LATER_GAPS = 10, 4  # Afterwards, it takes this many in this much received sound.


class Piece(NamedTuple):
    """Interleaved int16 samples. `sample` numbers the first, at `rate_hz`."""

    meter: LevelMessage
    rate_hz: int
    sample: int
    data: bytes


class _Gap(NamedTuple):
    """In samples of the sound as it comes: those received before it, its own, and those that the sensor had lost."""

    received: int
    missing: int
    overrun: int


class RequestOutdated(Exception):
    """The sound that is coming is no longer what is wanted."""


def decimation_request(factor: int) -> bytes:
    """The tail of WATCH. The filter is flat to a quarter of the lower rate, and what folds below that is 55 dB down."""
    half = _DELAY_SAMPLES * factor
    taps = np.sinc(0.98 * (np.arange(half) - half + 0.5) / factor) * np.kaiser(2 * half, 5.6)[:half]
    return struct.pack(f"<B{half}h", factor, *round_to_sum(taps / taps.sum() / 2, 1 << 14))


class SoundLine:
    """Lasts for a whole stream, so what it learns of the line outlasts a broken connection."""

    def __init__(self, connection: Connection, records: bool, emit: Callable[[Notice], None]) -> None:
        self._connection, self._records, self._emit = connection, records, emit
        self._bytes_per_s = connection.port.bytes_per_s or math.inf
        self._said = ""
        self._held: list[Piece] = []
        self.rate_hz = 0

    def request(self, stored: StoredConfig) -> tuple[int, bytes]:
        """Choose `rate_hz`, and give the flag and the tail with which WATCH asks for it."""
        about, config = self._connection.about, stored["config"]
        self._stored, self._channels, self._sensor_hz = stored, len(stored["columns"]), config["rate"]
        least_hz = 0 if stored["runs"] else method_rate_hz(stored)
        lower = [hz for hz in SENSOR_RATES_HZ if least_hz <= hz < self._sensor_hz and self._sensor_hz % hz == 0]
        self._lower_hz = min(lower, default=self._sensor_hz)
        self._lowest_hz = self._lower_hz if about.get("decimates") else self._sensor_hz
        live = config["sensor"] != "replay"  # A replay waits for a slow line, so no loss would ever tell of one.
        lowered = False
        # A Linux board would keep its microphone waiting while it compiled the filter, and its wires are fast.
        if not self._records and not (live and about["family"] == "linux"):
            self.rate_hz = self._lowest_hz
        elif _TRIAL_LOAD * self._cost(self._sensor_hz) <= self._bytes_per_s or self._lowest_hz == self._sensor_hz:
            self.rate_hz = self._sensor_hz
        else:  # While a UART sends, its board does nothing else.
            self.rate_hz = max((hz for hz in lower if 2 * self._cost(hz) <= self._bytes_per_s), default=self._lowest_hz)
            lowered = True
        if self._cost(self.rate_hz) > (self._connection.port.bytes_per_s or math.inf):
            self._say_too_slow()
        elif lowered:
            self._say_lowered()
        self._on_trial = live and self.rate_hz > self._lowest_hz
        self._next: tuple[int, int] | None = None
        self._received = 0  # Samples.
        self._gaps: deque[_Gap] = deque()
        tail = decimation_request(self._sensor_hz // self.rate_hz) if self.rate_hz < self._sensor_hz else b""
        return messages.ON_TRIAL if self._on_trial else 1, tail

    def take(self, meter: LevelMessage, sample: int, data: bytes) -> list[Piece]:
        """Takes HEARD, and gives the pieces that are ready. It raises `RequestOutdated` to lower the rate."""
        if (factor := self._sensor_hz // self.rate_hz) > 1:
            sample = sample // factor - _DELAY_SAMPLES
        if self._next and self._next[0] == meter.run and sample > self._next[1]:
            self._handle_gap(_Gap(self._received, sample - self._next[1], meter.lost // factor))
        count = len(data) // (2 * self._channels)
        self._next = meter.run, sample + count
        self._received += count
        if count:
            self._held.append(Piece(meter, self.rate_hz, sample, data))
        self._on_trial &= 1000 * self._received < messages.TRIAL_MS * self.rate_hz
        return [] if self._on_trial else self.release()

    def release(self) -> list[Piece]:
        """What a trial has held back."""
        held, self._held = self._held, []
        return held

    def _handle_gap(self, gap: _Gap) -> None:
        if self._connection.about["family"] == "circuitpython":  # Its sensors leave a gap after each block.
            return
        self._held.clear()  # The sound begins a little later, rather than with a gap.
        gaps = self._gaps
        gaps.append(gap)
        while gaps[0].received < self._received - _LATER_S * self.rate_hz:
            gaps.popleft()
        if len(gaps) < (_TRIAL_GAPS if self._on_trial else _LATER_GAPS):
            return
        if self._sensor_is_at_fault():
            return
        if self.rate_hz == self._lowest_hz:
            return self._say_too_slow()
        load, since = (_TRIAL_LOAD, 0) if self._on_trial else (1, gaps.popleft().received)
        received = self._received - since
        self._bytes_per_s = load * self._cost(self.rate_hz) * received / (received + sum(gap.missing for gap in gaps))
        raise RequestOutdated

    def _sensor_is_at_fault(self) -> bool:
        """Its overruns are in each `Level`. They can be the line's doing only where that is already known to be slow,
        or with an older runtime, which lets a slow line hold the sensor up.
        """
        if self._bytes_per_s < math.inf or not self._connection.about.get("decimates"):
            return False
        return 2 * (self._gaps[-1].overrun - self._gaps[0].overrun) >= sum(gap.missing for gap in self._gaps)

    def _cost(self, rate_hz: int) -> int:
        return 2 * self._channels * rate_hz + _OVERHEAD_BYTES_PER_S

    def _say_lowered(self) -> None:
        self._say(
            f"The line from {self._connection.name} is too slow for sound at {self._sensor_hz} Hz, so it comes at "
            f"{self.rate_hz} Hz. For the full rate, use a board's own USB port, or set log=sound and pull."
        )

    def _say_too_slow(self) -> None:
        computes = not self._stored["runs"]
        if self._lowest_hz > self._lower_hz:
            least, remedy = "", "Run phonokit flash: a newer runtime can send less."
        else:
            least = f"which is the least that {self._stored['config']['method']} can use, " if computes else ""
            other_way = "compute=board" if computes else "log=sound and pull"
            remedy = f"Use a faster line or fewer channels, or set {other_way}."
        self._say(
            f"The line from {self._connection.name} cannot keep up with {self._channels} channel(s) at {self.rate_hz} "
            f"Hz, {least}so sound is lost{' and there may be no heart rate' if computes else ''}. {remedy}"
        )

    def _say(self, text: str) -> None:
        if text != self._said:
            self._said = text
            self._emit(Notice("slow", text))
