"""Follow a device live. A thread keeps the connection served, however slow the reader is."""

import math
import os
import queue
import struct
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from phonokit.analysis.interpretation import to_beat, to_heard, to_window
from phonokit.analysis.pipelines import Event
from phonokit.firmware.applying import read_config
from phonokit.link.connection import Cancelled, Connection
from phonokit.link.devices import DeviceLike
from phonokit.link.ports import DeviceError, Disconnected
from phonokit.text import printable
from phonokit.wearing.capture import Capture
from phonokit.wearing.configuring import connected
from phonokit.wearing.readings import LevelMessage, Notice, Pulse, Reading, Run
from phonokit.wearing.sound_files import SoundFiles
from phonokit.wearing.sound_line import Piece, RequestOutdated, SoundLine
from phonokit_core import events, gatt
from phonokit_core.errors import NO_EARLY_BEATS, PhonokitError
from phonokit_core.wire import messages

_SILENCE_S = 5  # A device that listens says its level every second.
_CLOCK_CHECK_S = 0.1
_TOO_OLD = "The device's runtime or plan is too old for early beats. Run phonokit flash."


def stream(
    device: DeviceLike = None,
    *,
    seconds: float | None = None,
    record: str | os.PathLike[str] | None = None,
    early: bool = False,
) -> Generator[Reading, None, None]:
    """Yield each `Window`, `Beat`, `Level`, `Run` and `Notice` as it happens, for `seconds` or for ever.

    After a broken connection it reconnects, and goes on from the next event. `record` is a WAV file for the sound,
    which has a lower rate than the sensor's if the line is slow. `seconds` are on the device's clock. With `early`,
    each beat also comes as `Heard`, within half a second of its sound.
    """
    if seconds is not None and not seconds > 0:
        raise PhonokitError(f"Cannot stream for {seconds} seconds. Give a number above 0.")
    with closing(SoundFiles(_wav_paths(record))) as files, connected(device) as opened:
        connection = opened.connection
        found: queue.SimpleQueue[Reading | BaseException | None] = queue.SimpleQueue()
        watcher = _Watcher(connection, files if record else None, found.put, early)
        thread = threading.Thread(target=watcher.serve, daemon=True)
        end = connection.port.now() + (seconds or math.inf)
        timer = threading.Thread(target=_cancel_at, args=(connection, end), daemon=True)
        try:
            thread.start()
            timer.start()
            while (item := found.get()) is not None:
                if isinstance(item, BaseException):
                    raise item
                yield item
        finally:
            connection.cancel.set()
            thread.join()
            timer.join()
            connection.cancel.clear()
            connection.end_session()


def _wait_until(connection: Connection, end: float) -> None:
    """On the device's clock, which in an emulator can be slow. Cancelling ends it."""
    while (left := end - connection.port.now()) > 0:
        if connection.cancel.wait(min(left, _CLOCK_CHECK_S)):
            return


def _cancel_at(connection: Connection, end: float) -> None:
    _wait_until(connection, end)
    connection.cancel.set()


def _wav_paths(record: str | os.PathLike[str] | None) -> Callable[[int], Path]:
    path = Path(record or "")
    if record and (path.exists() or path.suffix.lower() != ".wav" or not os.access(path.parent, os.W_OK)):
        problem = "is there already" if path.exists() else "cannot be written as a WAV file"
        raise PhonokitError(f"{path} {problem}. Give a new name that ends in .wav, in a folder of yours.")
    later = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return lambda index: next(name for name in later if not name.exists()) if index else path


class _Watcher:
    def __init__(
        self, connection: Connection, files: SoundFiles | None, emit: Callable[[Any], None], early: bool
    ) -> None:
        self._connection, self._files, self._emit, self._early = connection, files, emit, early
        self._boot = self._number = 0
        self._run: int | None = None
        self._meter: LevelMessage | None = None
        self._stored: Any = None
        self._capture: Capture | None = None
        self._has_rate = self._connected = False
        self._line = SoundLine(connection, bool(files), emit)
        self._began = connection.port.now()

    def serve(self) -> None:
        connection, timeout_s = self._connection, self._connection.timeout_s
        try:
            self._connected = True
            for warning in connection.warnings:
                self._emit(Notice("unencrypted", warning))
            while True:
                try:
                    return self._follow_heart_rate() if connection.locked else self._watch()
                except Disconnected as error:
                    self._connected = False
                    self._emit(Notice("disconnected", f"{error} Waiting for it."))
                    connection.reconnect(math.inf)
                    self._connected = True
                    self._emit(Notice("reconnected", f"{connection.name} is back."))
        except Cancelled:
            if not self._connected:
                self._emit(DeviceError(f"{connection.name} did not come back. Check its cable, range and power."))
        except (IndexError, struct.error, ZeroDivisionError):
            self._emit(DeviceError(f"{connection.name} sent something unreadable. Flash it again."))
        except BaseException as error:  # noqa: BLE001 (it is raised in the reader's thread)
            self._emit(error)
        finally:
            connection.timeout_s = timeout_s
            self._emit(None)

    def _watch(self) -> None:
        connection, told = self._connection, None
        while True:
            connection.set_clock()
            self._stored = read_config(connection)
            if not self._stored or self._stored["config"]["sensor"] == "none":
                raise DeviceError(
                    f"{connection.name} has no microphone set. Run phonokit flash, or phonokit config sensor=..."
                )
            try:
                self._receive()
            except RequestOutdated:
                connection.greet()
                continue
            status = connection.status()
            if status["listening"]:
                continue
            if not status["problems"]:
                return self._emit(Notice("stopped", f"{connection.name} has reached the end of its sound."))
            if not self._boot:
                raise DeviceError(f"{connection.name}: {printable(status['problems'][0])}")
            if printable(status["problems"][0]) != told:
                told = printable(status["problems"][0])
                self._emit(Notice("stopped", f"{told} Waiting for it."))
            _wait_until(connection, connection.port.now() + 1)

    def _receive(self) -> None:
        """Handle the device's messages until it stops listening."""
        connection, stored, line, capture = self._connection, self._stored, self._line, self._capture
        wants_sound, tail = line.request(stored) if self._files or not stored["runs"] else (0, b"")
        if stored["runs"]:
            self._capture = None
            if self._early and not stored.get("early"):
                raise DeviceError(NO_EARLY_BEATS if "early" in stored and connection.newest_plan > 1 else _TOO_OLD)
        elif not capture or (capture.stored, capture.rate_hz) != (stored, line.rate_hz):
            self._capture = Capture(stored, connection.about["family"] == "circuitpython", line.rate_hz, self._early)
        wants_early = messages.WANTS_EARLY if self._early and stored["runs"] else 0
        start = struct.pack(messages.WATCH_FROM, self._boot, self._number, wants_sound | wants_early)
        try:
            for kind, payload in connection.request(messages.WATCH, start + tail):
                self._take(kind, payload)
        finally:
            self._sound(line.release())

    def _take(self, kind: int, payload: bytes) -> None:
        if kind == messages.LEVEL:
            self._level(LevelMessage(*struct.unpack(messages.LEVEL_FIGURES, payload)))
        elif kind == messages.LIVE:
            number, run = struct.unpack_from(messages.LIVE_HEAD, payload)
            if not self._number and self._meter and run != self._meter.run:
                return  # The line broke before the first event, so the device begins with all that it has kept.
            if self._number and number > self._number:
                self._emit(Notice("missed", f"{number - self._number} events were missed. phonokit pull has them."))
            self._number = number + 1
            self._enter(run, None)
            self._event(events.decode(payload[struct.calcsize(messages.LIVE_HEAD) :]))
        elif kind == messages.EARLY and struct.unpack_from("<I", payload)[0] == self._run:
            self._event(events.decode(payload[4:]))
        elif kind == messages.PROBLEM:
            self._emit(Notice("stopped", f"{printable(payload)} Waiting for it."))
        elif kind == messages.HEARD and self._meter:
            run, sample = struct.unpack_from(messages.HEARD_HEAD, payload)
            if run == self._meter.run:
                self._sound(self._line.take(self._meter, sample, payload[struct.calcsize(messages.HEARD_HEAD) :]))

    def _level(self, meter: LevelMessage) -> None:
        if (meter.rate_hz, meter.channels) != (self._stored["config"]["rate"], len(self._stored["columns"])):
            raise RequestOutdated  # Someone has configured it anew, by another line.
        if self._boot not in (0, meter.boot):
            self._number = 0
        if meter.sample - meter.first > 3 * meter.rate_hz:  # By now, a Linux board has compiled its kernels.
            self._connection.timeout_s = _SILENCE_S
        self._boot, self._meter = meter.boot, meter
        if self._stored["runs"]:
            self._enter(meter.run, (meter.sample - meter.first) / meter.rate_hz)
            self._emit(meter.level())
        elif self._capture and (level := self._capture.level(meter)):
            self._emit(level)

    def _enter(self, run: int, age_s: float | None) -> None:
        if run != self._run:
            self._run, self._has_rate = run, False
            started = None if age_s is None else datetime.fromtimestamp(time.time() - age_s, UTC)
            self._emit(Run(f"{run:08x}", started.isoformat(timespec="milliseconds") if started else None))

    def _event(self, event: Event) -> None:
        if isinstance(event, events.Rate):
            self._has_rate = event.centi_bpm is not None
            self._emit(to_window(event))
        elif isinstance(event, events.Beat):
            self._emit(to_beat(event, confirmed=self._has_rate))
        elif isinstance(event, events.Heard):
            self._emit(to_heard(event))

    def _sound(self, pieces: list[Piece]) -> None:
        for meter, rate_hz, sample, data in pieces:
            time_s = sample / rate_hz - meter.first / meter.rate_hz
            if capture := self._capture:
                if not capture.follows(meter.run, sample):
                    capture.begin(meter.run, sample)
                    self._run = None
                    self._enter(meter.run, 0)
                sample, data, found = capture.hear(sample, data)
                time_s = capture.time_s(sample)
                for event in found:
                    self._event(event)
            if self._files:
                known = len(self._files.files)
                missing = self._files.write(meter.run, rate_hz, meter.channels, sample, data)
                if len(self._files.files) > known:
                    self._emit(Notice("recording", f"{self._files.files[-1][0]} begins at {time_s:.3f} s."))
                if missing:
                    self._emit(
                        Notice("missed", f"{missing / rate_hz:.3f} s of sound before {time_s:.3f} s are filled in.")
                    )

    def _follow_heart_rate(self) -> None:
        connection = self._connection
        if self._files or self._early:
            wanted = (
                f"The sound of {connection.name} needs" if self._files else f"Early beats of {connection.name} need"
            )
            raise DeviceError(f"{wanted} its key. Plug it in by USB once, and run phonokit pair.")
        measurements: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        connection.port.follow_heart_rate(measurements.put)  # type: ignore[attr-defined]
        self._emit(Notice("locked", "This computer has no key for the device, so this is its open Heart Rate service."))
        while True:
            connection.idle()
            with suppress(queue.Empty):
                bpm, contact, intervals = gatt.decode_measurement(measurements.get_nowait())
                intervals_ms = tuple(round(interval * 1000 / 1024, 1) for interval in intervals)
                self._emit(Pulse(round(connection.port.now() - self._began, 3), bpm or None, contact, intervals_ms))
