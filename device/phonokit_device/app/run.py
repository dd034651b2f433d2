"""One run of listening: microphone -> heart monitor -> events, which go to the log and to whoever watches."""

import json
import os
import struct

from phonokit_core import __version__, events, log
from phonokit_core.wire import messages
from phonokit_device import HeartMonitor
from phonokit_device.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from phonokit_core.protocols import Buffer
    from phonokit_device.app.health import Health
    from phonokit_device.app.history import History
    from phonokit_device.app.logbook import Logbook
    from phonokit_device.event import Event
    from phonokit_device.microphones.base import Microphone
    from phonokit_device.protocols import Board, StoredConfig

FLUSH_S = 5  # Events come up to 4 s after their sound, so a power cut costs less than 10 s.
PIECE_BYTES = 960  # Sound is logged and sent in pieces of at most this size.
_LONGEST_GAP_S = 60  # Filling a longer one would lose more sound, so a new run begins.
_LONGEST_RUN_S = 6 * 86_400  # Times in milliseconds stay below 2^30, where MicroPython needs no heap for them.


class Run:
    """`notify` gets the library's events. `finished` is set when the run is over, to "again" or "stop"."""

    def __init__(
        self, board: "Board", stored: "StoredConfig", history: "History", notify: "Callable[[Sequence[Event]], None]"
    ) -> None:
        self._board, self._history, self._notify, config = board, history, notify, stored["config"]
        self.id, self.first = int.from_bytes(os.urandom(4), "little"), history.sample
        self.rate = config["rate"]
        self.channels = len(stored["columns"])
        self.piece_bytes = PIECE_BYTES - PIECE_BYTES % (2 * self.channels)
        self.finished = ""
        self.samples: Buffer = b""  # The last block, which ends at the history's sample.
        self.level = b""
        self.heard: tuple[bytes, ...] = ()  # The early beats in the last block, encoded.
        self.lost = self._counted = self.busy_percent = 0
        self.longest_ticks = self._ticks = 0  # The most processor ticks between two reads of the sensor.
        self._second = self._unflushed = 0
        self._read_ms: int | None = None
        self._at_end = config["at_end"]

        self.sensor: Microphone = board.load_briefly("phonokit_device.app.sensors.prepare_sensor")(board, stored)
        self.monitor: HeartMonitor | None = None
        self.logbook: Logbook | None = None
        if stored["plan"]:
            path = board.folder + "/" + stored["plan"]
            board.collect_often(True)
            self.monitor = HeartMonitor(
                board.read_paged(path) if board.paging else path, early=True, _kernels=board.kernels, _tap=self._record
            )
        self._logs_sound = config["log"] == "sound"
        if config["log"] != "off":
            logbook = board.load_lasting("phonokit_device.app.logbook.Logbook")
            self.logbook = logbook(board, config, self.id, self._about(stored))
        health = board.load_lasting("phonokit_device.app.health.Health") if self.sensor.LIVE else None
        self._open_sensor()  # Last, or it would overrun meanwhile.
        self.health: Health | None = None
        if health:
            self.health = health(board.now_ms, self.sensor, stored["columns"], self.first, self.logbook)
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
            self._add_block(samples)
        if health:
            health.check(sensor.raw, self._history.sample)
        return max(0, int(sensor.wait_ms) - ((board.ticks_us() - then) & TICKS_MASK) // 1000)

    def stamp(self) -> None:
        """Tie the samples to the clock."""
        history = self._history
        if self.logbook and self._read_ms is not None:
            unix_ms = 0 if history.boot_unix_ms is None else history.boot_unix_ms + self._read_ms
            self.logbook.clock(unix_ms, self._read_ms, history.sample)

    def close(self, finishing: bool) -> None:
        """Unless the method has failed, it gets to say what it still holds."""
        history, logbook = self._history, self.logbook
        try:
            self.sensor.stop()
            if self.health:
                self.health.mark(history.sample)
            worthwhile = self.finished or history.sample - self.first >= FLUSH_S * self.rate
            if finishing and self.monitor and worthwhile:
                self._notify(self.monitor.finish())
        finally:
            self.monitor = None
            if logbook:
                logbook.flush(history.sample)
                logbook.mark(history.sample, 0, log.ENDED)
                if history.boot_unix_ms is None and self._read_ms is not None and logbook.number >= 0:
                    history.undated = logbook.number, self.id, self._read_ms, history.sample
                logbook.close()
                if logbook.begun:
                    history.unlogged_restart = ""

    def _open_sensor(self) -> None:
        self._reopened = self._read_ms is not None
        self.sensor.start(self.rate, self.channels)
        self._board.microphone = self.sensor

    def _add_block(self, samples: "Buffer") -> None:
        sensor = self.sensor
        lost, self._counted = sensor.lost - self._counted, sensor.lost
        if self._reopened and self._read_ms is not None:  # A new sensor knows nothing of the time before it.
            since_ms = self._board.now_ms() - sensor.behind_ms - self._read_ms
            lost = max(0, since_ms * self.rate // 1000 - len(samples) // (2 * self.channels))
        if lost > _LONGEST_GAP_S * self.rate:
            self.finished = "again"
            return
        if lost and self._read_ms is not None:
            self._skip(lost)
        self._reopened = False
        self._process(samples)

    def _process(self, samples: "Buffer") -> None:
        history, logbook, frame_bytes = self._history, self.logbook, 2 * self.channels
        start, first_block = history.sample, self._read_ms is None
        self.samples, self.heard = samples, ()
        self._read_ms = self._board.now_ms() - self.sensor.behind_ms
        history.sample += len(samples) // frame_bytes
        history.block += 1
        if first_block:
            self.stamp()
        if logbook and self._logs_sound:
            for at in range(0, len(samples), self.piece_bytes):
                logbook.sound(start + at // frame_bytes, samples[at : at + self.piece_bytes])
        if self.monitor and (found := self.monitor.push(samples)):
            self._notify(found)
        self._second += len(samples) // frame_bytes
        if self._second >= self.rate or first_block:
            self._each_second()

    def _skip(self, count: int) -> None:
        if self.logbook and not self._reopened:  # The mark of the dead microphone covers its restart.
            self.logbook.mark(self._history.sample, count, log.LOST)
        self._history.sample += count
        self._second += count
        self.lost += count
        if self.monitor:
            self._notify(self.monitor.skip(count))

    def _record(self, found: "list[events.Event]") -> None:
        for event in found:
            if isinstance(event, events.Heard):
                self.heard += (events.encode(event),)
                continue
            self._history.add(self.id, event)
            if self.logbook:
                self.logbook.event(event, self._history.sample)

    def _each_second(self) -> None:
        history = self._history
        meter = self.sensor.conditioner.take_level() if self.sensor.conditioner else (0, 0)
        where = history.boot, self.id, self.first, history.sample, self.rate, self.channels
        self.level = struct.pack(messages.LEVEL_FIGURES, *(where + meter + (self.lost,)))
        seconds, self._second = divmod(self._second, self.rate)
        self._unflushed += seconds
        if self._unflushed >= FLUSH_S:
            if self.logbook:
                self.logbook.flush(history.sample)
            self._unflushed = 0
            self._measure_load()
            if (history.sample - self.first) // self.rate >= _LONGEST_RUN_S:
                self.finished = "again"

    def _measure_load(self) -> None:
        """All the time that the board did not rest counts, whatever it was spent on."""
        then, self._load_from = self._load_from, (self._board.ticks_us(), self._board.idle_us)
        elapsed_us, idle_us = (self._load_from[0] - then[0]) & TICKS_MASK, (self._load_from[1] - then[1]) & TICKS_MASK
        self.busy_percent = max(0, 100 - idle_us // (elapsed_us // 100 + 1))

    def _about(self, stored: "StoredConfig") -> bytes:
        about: dict[str, object] = {
            name: stored["config"][name] for name in ("name", "profile", "method", "sensor", "gain")
        }
        about.update(runtime=__version__, plan=stored["plan"], roles=stored["roles"])
        if self._history.unlogged_restart:
            about["restart"] = self._history.unlogged_restart
        head = struct.pack(log.RUN_HEAD, self.id, self._history.boot, self.first, self.rate, self.channels)
        return head + json.dumps(about).encode()
