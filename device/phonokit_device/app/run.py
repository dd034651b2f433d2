"""One run of listening: microphone -> heart monitor -> events, which go to the log and to whoever watches."""

import json
import os
import struct

from phonokit_core import __version__, log
from phonokit_core.wire import messages
from phonokit_device import HeartMonitor
from phonokit_device.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FLUSH_S = 5  # Events come up to 4 s after their sound, so a power cut costs less than 10 s.
PIECE_BYTES = 960  # Sound is logged and sent in pieces of at most this size.
_LONGEST_GAP_S = 60  # Filling a longer one would lose more sound, so a new run begins.
_LONGEST_RUN_S = 6 * 86_400  # Times in milliseconds stay below 2^30, where MicroPython needs no heap for them.


class Run:
    """`finished` is set when the run is over, to "again" or "stop"."""

    def __init__(self, wearable: "Any", document: "dict[str, Any]") -> None:
        self._wearable, self._board = wearable, wearable.board
        board, config, use = wearable.board, document["config"], wearable.runtime.use
        self.run, self.first = int.from_bytes(os.urandom(4), "little"), wearable.sample
        self.rate: int = config["rate"]
        self.channels = len(document["columns"])
        self.piece_bytes = PIECE_BYTES - PIECE_BYTES % (2 * self.channels)
        self.finished = ""
        self.heard: Any = b""  # The last block, which ends at the wearable's sample.
        self.level = b""
        self.lost = self._counted = self.busy_percent = 0
        self.longest_ticks = self._ticks = 0  # The most processor ticks between two reads of the sensor.
        self._second = self._unflushed = 0
        self._read_ms: Any = None
        self._at_end: str = config["at_end"]

        self.sensor = board.borrow("phonokit_device.app.sensors.prepared")(board, document)
        self.heart = self.logbook = None
        if document["plan"]:
            path = board.folder + "/" + document["plan"]
            self.heart = HeartMonitor(wearable.runtime.paged(path), _kernels=board.kernels, _tap=self._publish)
        self._logs_sound = config["log"] == "sound"
        if config["log"] != "off":
            self.logbook = use("phonokit_device.app.logbook.Logbook")(board, config, self.run, self._about(document))
        made = use("phonokit_device.app.health.Health") if self.sensor.LIVE else None
        self._open_sensor()  # Last, or it would overrun meanwhile.
        self.health = made and made(board.now_ms, self.sensor, document["columns"], self.first, self.logbook)
        self._load_from = board.ticks_us(), board.idle_us

    def step(self) -> int:
        """Take one block if there is one. Gives the milliseconds until it should be asked again."""
        board, health, sensor = self._board, self.health, self.sensor
        if health and health.restart_due:
            health.restart_due = False
            self._open_sensor()
        ticks = board.busy_ticks()
        if self._read_ms is not None and ticks - self._ticks > self.longest_ticks:
            self.longest_ticks = ticks - self._ticks
        self._ticks = ticks
        try:
            samples = sensor.read()
        except EOFError:
            self.finished = self._at_end
            return 0
        then = board.ticks_us()
        if samples is not None:
            self._take(samples)
        if health:
            health.check(sensor.raw, self._wearable.sample)
        return max(0, int(sensor.wait_ms) - ((board.ticks_us() - then) & TICKS_MASK) // 1000)

    def stamp(self) -> None:
        """Tie the samples to the clock."""
        wearable = self._wearable
        if self.logbook and self._read_ms is not None:
            unix_ms = 0 if wearable.boot_unix_ms is None else wearable.boot_unix_ms + self._read_ms
            self.logbook.clock(unix_ms, self._read_ms, wearable.sample)

    def close(self, whole: bool) -> None:
        """Unless the method has failed, it gets to say what it still holds."""
        wearable, logbook = self._wearable, self.logbook
        try:
            self.sensor.stop()
            if self.health:
                self.health.mark(wearable.sample)
            worthwhile = self.finished or wearable.sample - self.first >= FLUSH_S * self.rate
            if whole and self.heart and worthwhile:
                wearable.announce(self.heart.finish())
        finally:
            self.heart = None
            if logbook:
                logbook.flush(wearable.sample)
                logbook.mark(wearable.sample, 0, log.ENDED)
                if wearable.boot_unix_ms is None and self._read_ms is not None and logbook.number >= 0:
                    wearable.undated = logbook.number, self.run, self._read_ms, wearable.sample
                logbook.close()
                if logbook.begun:
                    wearable.unlogged_restart = ""

    def _open_sensor(self) -> None:
        self._reopened = self._read_ms is not None
        self.sensor.start(self.rate, self.channels)
        self._board.microphone = self.sensor

    def _take(self, samples: "Any") -> None:
        sensor = self.sensor
        lost, self._counted = sensor.lost - self._counted, sensor.lost
        if self._reopened:  # A new sensor knows nothing of the time before it.
            since_ms = self._board.now_ms() - sensor.behind_ms - self._read_ms
            lost = max(0, since_ms * self.rate // 1000 - len(samples) // (2 * self.channels))
        if lost > _LONGEST_GAP_S * self.rate:
            self.finished = "again"
            return
        if lost and self._read_ms is not None:
            self._skip(lost)
        self._reopened = False
        self._hear(samples)

    def _hear(self, samples: "Any") -> None:
        wearable, logbook, frame_bytes = self._wearable, self.logbook, 2 * self.channels
        start, first_block = wearable.sample, self._read_ms is None
        self.heard = samples
        self._read_ms = self._board.now_ms() - self.sensor.behind_ms
        wearable.sample += len(samples) // frame_bytes
        wearable.block += 1
        if first_block:
            self.stamp()
        if logbook and self._logs_sound:
            for at in range(0, len(samples), self.piece_bytes):
                logbook.sound(start + at // frame_bytes, samples[at : at + self.piece_bytes])
        if self.heart and (found := self.heart.push(samples)):
            wearable.announce(found)
        self._second += len(samples) // frame_bytes
        if self._second >= self.rate or first_block:
            self._each_second()

    def _skip(self, count: int) -> None:
        if self.logbook and not self._reopened:  # The mark of the dead microphone covers its restart.
            self.logbook.mark(self._wearable.sample, count, log.LOST)
        self._wearable.sample += count
        self._second += count
        self.lost += count
        if self.heart:
            self._wearable.announce(self.heart.skip(count))

    def _publish(self, found: "list[Any]") -> None:
        for event in found:
            self._wearable.publish(self.run, event)
            if self.logbook:
                self.logbook.event(event, self._wearable.sample)

    def _each_second(self) -> None:
        wearable = self._wearable
        meter = self.sensor.conditioner.take_level() if self.sensor.conditioner else (0, 0)
        where = wearable.boot, self.run, self.first, wearable.sample, self.rate, self.channels
        self.level = struct.pack(messages.LEVEL_FIGURES, *(where + meter + (self.lost,)))
        seconds, self._second = divmod(self._second, self.rate)
        self._unflushed += seconds
        if self._unflushed >= FLUSH_S:
            if self.logbook:
                self.logbook.flush(wearable.sample)
            self._unflushed = 0
            self._measure_load()
            if (wearable.sample - self.first) // self.rate >= _LONGEST_RUN_S:
                self.finished = "again"

    def _measure_load(self) -> None:
        """All the time that the board did not rest counts, whatever it was spent on."""
        then, self._load_from = self._load_from, (self._board.ticks_us(), self._board.idle_us)
        elapsed_us, idle_us = (self._load_from[0] - then[0]) & TICKS_MASK, (self._load_from[1] - then[1]) & TICKS_MASK
        self.busy_percent = max(0, 100 - idle_us // (elapsed_us // 100 + 1))

    def _about(self, document: "dict[str, Any]") -> bytes:
        about = {name: document["config"][name] for name in ("name", "profile", "method", "sensor", "gain")}
        about.update(runtime=__version__, plan=document["plan"], roles=document["roles"])
        if self._wearable.unlogged_restart:
            about["restart"] = self._wearable.unlogged_restart
        head = struct.pack(log.RUN_HEAD, self.run, self._wearable.boot, self.first, self.rate, self.channels)
        return head + json.dumps(about).encode()
