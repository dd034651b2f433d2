"""What a configured board is between runs: it starts and stops the monitor, and keeps the clock, the latest events
and the radio."""

import json
import os

from phonokit_core import checksummed, events, loading
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages
from phonokit_device.app import storage
from phonokit_device.app.boards import HUNG
from phonokit_device.app.session import Session, explain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RETRY_MS = 5000
_EVENT_BYTES = 32  # A length, the run, and an event of up to eight channels.

# For each message from UNLOCK on.
_COMMANDS = """
phonokit_device.app.commands.access.unlock
phonokit_device.app.commands.status.clock
phonokit_device.app.commands.status.status
phonokit_device.app.commands.settings.config
phonokit_device.app.commands.settings.store
phonokit_device.app.commands.settings.apply
phonokit_device.app.commands.watch.watch
phonokit_device.app.commands.logs.segments
phonokit_device.app.commands.logs.read
phonokit_device.app.commands.logs.digest
phonokit_device.app.commands.logs.erase
phonokit_device.app.commands.status.reset
phonokit_device.app.commands.access.key
phonokit_device.app.commands.status.start_slot
phonokit_device.app.commands.linux.files
phonokit_device.app.commands.linux.put
"""


class Wearable:
    def __init__(self, runtime: "Any") -> None:
        self.runtime, self.board = runtime, runtime.board
        self.boot = int.from_bytes(os.urandom(4), "little")
        self.boot_unix_ms: int | None = None
        self.undated: Any = None  # For `dating.date`: the end of the last run, if that came before any clock.
        self.sample: int = self.preset().get("first_sample", 0)  # Counts on from run to run.
        self.block = 0
        self.monitor: Any = None
        self.hook: Any = None
        self.radio: Any = None
        self.switch: Any = None  # Of the radio, once one has been asked for.
        self.problem = ""
        self.restart: str = self.board.restart  # Why listening last had to begin again,
        self.restarts = int(bool(self.restart))  # and how often it has since the boot.
        self.unlogged_restart = self.restart
        self.upload = b""  # The next configuration.
        self.held: bytes | None = None  # The configuration, on a board that cannot write it.
        self.count = 0  # Of events since the boot. The latest are kept for a host that comes back.
        self.latest_rate = -1
        self.kept: int = self.board.RECENT_EVENTS >> self.board.short_of_heap
        self._recent = memoryview(bytearray(_EVENT_BYTES * self.kept))
        self._retry_ms: int | None = None
        self._held_back_ms: int | None = None
        self._settled = True
        self._failed_starts = 0  # In a row, for lack of heap.

    def handle(self, session: Session, kind: int, payload: bytes) -> "Any":
        if kind >= messages.FIRST_WIRED and not session.port.wired:
            raise PhonokitError("That cannot be done over Bluetooth. Connect the device by USB.")
        return self.board.borrow(_COMMANDS.split()[kind - messages.UNLOCK])(self, session, payload) or iter(())

    def preset(self) -> "dict[str, Any]":
        """What a board says of its own wiring."""
        return dict(json.loads(storage.load(self.board.preset_path) or b"{}"))

    def stored(self) -> "bytes | None":
        return self.held or storage.load(self.board.folder + "/config")

    def identity(self) -> "bytes | None":
        """The id, then the key."""
        try:
            return checksummed.unpack(checksummed.IDENTITY, storage.load(self.board.home + "/identity") or b"")
        except PhonokitError:
            return None

    def resume(self) -> None:
        """Listen as configured. If that fails, say why to whoever asks, and try again."""
        self._retry_ms = None
        try:
            if not self.monitor and not self.board.trial and (stored := self.stored()):
                self.start(stored)
        except Exception as error:  # noqa: BLE001
            self.fail(error)

    def resume_soon(self) -> None:
        self._retry_ms = self.board.now_ms() + _RETRY_MS

    def start(self, stored: bytes) -> None:
        document = json.loads(checksummed.unpack(checksummed.CONFIG, stored))
        config, runtime = document["config"], self.runtime
        self.problem, self._retry_ms = "", None
        if config["bluetooth"] and not self.switch:
            runtime.load("")
            runtime.use(self.board.RADIO)
            self.switch = runtime.use("phonokit_device.app.radio.switch.Switch")(runtime, self.identity)
            self.board.keep()
        if self.switch:
            # Before the method: an ESP32's heap grows into the memory that its radio needs, and a Pico W's radio takes
            # longer to start than a sensor can wait.
            self.switch.want(config)
            self.radio = self.switch.step()
        self.board.pages = self.board.short_of_heap or "pages" in document
        if config["sensor"] != "none":
            if not self.hook and "hook.py" in storage.names(self.board.home):
                runtime.load("")
                self.hook = runtime.use("phonokit_device.app.hook.Hook")(self.board.home, self.board.restart == HUNG)
                self.board.keep()
            runtime.load(document["runs"])
            # What a host may ask for is loaded now, since later there might be no room. A board that pages has none to
            # spare now: it loads each command when it is asked for, and drops it again.
            last = messages.SEGMENTS if self.board.WRITES else messages.WATCH
            for kind in range(messages.CLOCK, 0 if self.board.pages else last + 1):
                loading.load(_COMMANDS.split()[kind - messages.UNLOCK])
            self.monitor = runtime.use("phonokit_device.app.run.Run")(self, document)
            self._settled, self._failed_starts = False, 0

    def stop(self, whole: bool = True) -> None:
        monitor, self.monitor, self._retry_ms = self.monitor, None, None
        self.board.microphone = None
        if monitor:
            monitor.close(whole)
        self.latest_rate = -1

    def close(self) -> None:
        self.stop()
        if self.radio:
            self.radio.close()

    def step(self) -> int:
        """Gives the milliseconds for which there is nothing to do."""
        wait_ms, monitor = 250, self.monitor
        if self._failed_starts > 1:
            raise MemoryError("the heap is in pieces")  # It has held a run before, and after a reset it will again.
        try:
            if self.switch:
                self.radio = self.switch.step()
            if not self._settled:  # Only now is all that `start` needed garbage.
                self._settled = True
                self.board.loading(False)
            if monitor:
                wait_ms = 5 if self._holding_back(monitor.sensor.slack_ms) else min(wait_ms, monitor.step())
                if finished := monitor.finished:
                    monitor = None  # Its heap must be free before the next run.
                    self.stop()
                    if finished != "stop":
                        self.resume()
                    return 0
            elif self._retry_ms is not None and self.board.now_ms() >= self._retry_ms:
                self.resume()
        except Exception as error:  # noqa: BLE001
            monitor = None
            self.fail(error)
        return wait_ms

    def publish(self, run: int, event: "Any") -> None:
        data = run.to_bytes(4, "little") + events.encode(event)
        at = self.count % self.kept * _EVENT_BYTES
        self._recent[at] = len(data)
        self._recent[at + 1 : at + 1 + len(data)] = data
        if isinstance(event, events.Rate):
            self.latest_rate = self.count
        self.count += 1

    def announce(self, found: "Any") -> None:
        """The library's events go to the Heart Rate service and to the user's hook."""
        for event in found:
            if self.radio:
                self.radio.note(event)
            if self.hook:
                self.hook.call(event)

    def recent(self, number: int) -> bytes:
        """The run and the event."""
        at = number % self.kept * _EVENT_BYTES
        return bytes(self._recent[at + 1 : at + 1 + self._recent[at]])

    def _holding_back(self, slack_ms: int) -> bool:
        """The sensor waits for a host that lags, but only for as long as its buffer allows."""
        for session in self.runtime.sessions:
            if session.watched >= 0 and session.watched == self.block - 1:
                now_ms = self.board.now_ms()
                if self._held_back_ms is None:
                    self._held_back_ms = now_ms
                if now_ms - self._held_back_ms < slack_ms:
                    return True
        self._held_back_ms = None
        return False

    def fail(self, error: Exception) -> None:
        was_listening = bool(self.monitor)
        try:
            self.stop(False)
        except Exception:  # noqa: BLE001 (the first error is the cause)
            pass
        self.problem = explain(error)
        if was_listening:
            self.restart = self.unlogged_restart = self.problem[:200]
            self.restarts += 1
        elif self.block and isinstance(error, MemoryError):
            self._failed_starts += 1
        self.resume_soon()
