"""A configured board: it starts and stops runs of listening, keeps the radio, and answers a host's commands."""

import json
from binascii import hexlify

from phonokit_core import checksummed, loading
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages
from phonokit_device.app import storage
from phonokit_device.app.boards import HUNG
from phonokit_device.app.history import History
from phonokit_device.app.session import Session, explain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from phonokit_device.app.hook import Hook
    from phonokit_device.app.radio import Radio
    from phonokit_device.app.radio.switch import Switch
    from phonokit_device.app.run import Run
    from phonokit_device.event import Event
    from phonokit_device.protocols import Board, Port, Preset, StoredConfig, Task

_RETRY_MS = 5000
# By their paths, so that a board loads only those that it uses.
_COMMANDS = {
    messages.UNLOCK: "phonokit_device.app.commands.access.unlock",
    messages.CLOCK: "phonokit_device.app.commands.status.clock",
    messages.STATUS: "phonokit_device.app.commands.status.status",
    messages.CONFIG: "phonokit_device.app.commands.settings.config",
    messages.STORE: "phonokit_device.app.commands.settings.store",
    messages.APPLY: "phonokit_device.app.commands.settings.apply",
    messages.WATCH: "phonokit_device.app.commands.watch.watch",
    messages.SEGMENTS: "phonokit_device.app.commands.logs.segments",
    messages.READ: "phonokit_device.app.commands.logs.read",
    messages.DIGEST: "phonokit_device.app.commands.logs.digest",
    messages.ERASE: "phonokit_device.app.commands.logs.erase",
    messages.RESET: "phonokit_device.app.commands.status.reset",
    messages.KEY: "phonokit_device.app.commands.access.key",
    messages.TRY: "phonokit_device.app.commands.status.start_slot",
    messages.FILES: "phonokit_device.app.commands.linux.files",
    messages.PUT: "phonokit_device.app.commands.linux.put",
}


class Wearable:
    """`sessions` is the main loop's list. The radio's session, which `new_session` makes, joins and leaves it."""

    def __init__(self, board: "Board", sessions: "list[Session]", new_session: "Callable[[Port], Session]") -> None:
        self.board, self._sessions, self._new_session = board, sessions, new_session
        capacity = board.RECENT_EVENTS // 2 if board.short_of_heap else board.RECENT_EVENTS
        self.history = History(self.preset().get("first_sample", 0), capacity, board.restart)
        self.run: Run | None = None
        self.hook: Hook | None = None
        self.radio: Radio | None = None
        self.switch: Switch | None = None  # It is loaded once a radio has been asked for.
        self.problem = ""
        self.restart = board.restart  # Why listening last had to begin again,
        self.restarts = 1 if board.restart else 0  # and how often it has since the boot.
        self.upload = b""  # The next configuration.
        self.config_in_ram: bytes | None = None  # On a board that cannot write it.
        self._retry_ms: int | None = None
        self._waiting_since_ms: int | None = None
        self._settled = True
        self._failed_starts = 0  # In a row, for lack of heap.

    def handle(self, session: Session, kind: int, payload: bytes) -> "Task":
        if kind >= messages.FIRST_WIRED and not session.port.wired:
            raise PhonokitError("That cannot be done over Bluetooth. Connect the device by USB.")
        return self.board.load_briefly(_COMMANDS[kind])(self, session, payload) or iter(())

    def preset(self) -> "Preset":
        """What a board says of its own wiring."""
        return json.loads(storage.load(self.board.preset_path) or b"{}")

    def config_file(self) -> "bytes | None":
        return self.config_in_ram or storage.load(self.board.folder + "/config")

    def device_id(self) -> str:
        return hexlify((self.identity() or b"")[:4]).decode()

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
            if not self.run and not self.board.trial and (config_file := self.config_file()):
                self.start(config_file)
        except Exception as error:  # noqa: BLE001
            self.fail(error)

    def resume_soon(self) -> None:
        self._retry_ms = self.board.now_ms() + _RETRY_MS

    def start(self, config_file: bytes) -> None:
        stored: StoredConfig = json.loads(checksummed.unpack(checksummed.CONFIG, config_file))
        config, board = stored["config"], self.board
        self.problem, self._retry_ms = "", None
        if config["bluetooth"] and not self.switch:
            board.make_room("")
            board.load_lasting(board.RADIO)
            switch = board.load_lasting("phonokit_device.app.radio.switch.Switch")
            self.switch = switch(board, self._sessions, self._new_session, self.identity)
            board.keep_loaded()
        if self.switch:
            # Before the method: an ESP32's heap grows into the memory that its radio needs, and a Pico W's radio takes
            # longer to start than a sensor can wait.
            self.switch.want(config)
            self.radio = self.switch.step()
        board.paging = board.short_of_heap or "pages" in stored
        if config["sensor"] == "none":
            return
        if not self.hook and "hook.py" in storage.names(board.home):
            board.make_room("")
            self.hook = board.load_lasting("phonokit_device.app.hook.Hook")(board.home, board.restart == HUNG)
            board.keep_loaded()
        board.make_room(stored["runs"])
        # What a host may ask for is loaded now, since later there might be no room. A board that pages has none to
        # spare now: it loads each command when it is asked for, and drops it again.
        if not board.paging:
            for kind in range(messages.CLOCK, (messages.SEGMENTS if board.WRITES else messages.WATCH) + 1):
                loading.load(_COMMANDS[kind])
        self.run = board.load_lasting("phonokit_device.app.run.Run")(board, stored, self.history, self._notify)
        self._settled, self._failed_starts = False, 0

    def stop(self, finishing: bool = True) -> None:
        """After a fault, the method is not asked for its last events."""
        run, self.run, self._retry_ms = self.run, None, None
        self.board.microphone = None
        if run:
            run.close(finishing)
        self.history.latest_rate = -1

    def close(self) -> None:
        self.stop()
        if self.radio:
            self.radio.close()

    def step(self) -> int:
        """Gives the milliseconds for which there is nothing to do."""
        wait_ms, run = 250, self.run
        if self._failed_starts > 1:
            raise MemoryError("the heap is in pieces")  # It has held a run before, and after a reset it will again.
        try:
            if self.switch:
                self.radio = self.switch.step()
            if not self._settled:  # Only now is all that `start` needed garbage.
                self._settled = True
                self.board.collect_often(False)
            if run:
                wait_ms = 5 if self._waits_for_host(run.sensor.slack_ms) else min(wait_ms, run.step())
                if finished := run.finished:
                    run = None  # Its heap must be free before the next run.
                    self.stop()
                    if finished != "stop":
                        self.resume()
                    return 0
            elif self._retry_ms is not None and self.board.now_ms() >= self._retry_ms:
                self.resume()
        except Exception as error:  # noqa: BLE001
            run = None
            self.fail(error)
        return wait_ms

    def _notify(self, found: "Sequence[Event]") -> None:
        """The library's final events go to the Heart Rate service and to the user's hook."""
        for event in found:
            if event.kind == "heard":
                continue
            if self.radio:
                self.radio.add_event(event)
            if self.hook:
                self.hook.call(event)

    def _waits_for_host(self, slack_ms: int) -> bool:
        """The sensor waits for a host that lags, but only for as long as its buffer allows."""
        for session in self._sessions:
            if session.watched >= 0 and session.watched == self.history.block - 1:
                now_ms = self.board.now_ms()
                if self._waiting_since_ms is None:
                    self._waiting_since_ms = now_ms
                if now_ms - self._waiting_since_ms < slack_ms:
                    return True
        self._waiting_since_ms = None
        return False

    def fail(self, error: Exception) -> None:
        was_listening = bool(self.run)
        try:
            self.stop(False)
        except Exception:  # noqa: BLE001 (the first error is the cause)
            pass
        self.problem = explain(error)
        if was_listening:
            self.restart = self.history.unlogged_restart = self.problem[:200]
            self.restarts += 1
        elif self.history.block and isinstance(error, MemoryError):
            self._failed_starts += 1
        self.resume_soon()
