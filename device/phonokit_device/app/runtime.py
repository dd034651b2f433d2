"""The main loop. It serves each port in turn, lets the wearable listen, and sleeps. Nothing in it waits for long.

Only this module and `session` are always in the heap. `replay` comes with the first plan from a host, and `wearable`
with a configuration. It is the `Server` of each session.
"""

import os

from phonokit_core import __version__, events, methods, plan  # noqa: F401 (`events` must outlast every method)
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages
from phonokit_device.app.session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.app.replay import Replay
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Board, Port, Task

_IDLE_MS = 1000
_TRIAL_MS = 120_000  # A runtime on trial that hears nothing from its host for this long gives way to the old one.
_REPLAY_MS = 120_000  # The same for a replay that keeps a wearable from listening,
_FINISHED_REPLAY_MS = 3000  # and for one that has finished.


class Runtime:
    def __init__(self, board: "Board") -> None:
        self.board = board
        self.replay: Replay | None = None
        self.wearable: Wearable | None = None
        self.sessions = [self.new_session(port) for port in board.ports]
        self._heard_ms = board.now_ms()

    def serve(self) -> "str | None":
        """Until the board's input ends, or the host asks for another runtime. Gives that one's slot."""
        board = self.board
        try:
            if not board.trial and _exists(board.folder + "/config"):
                self.load_wearable().resume()
            while board.open:
                board.feed_watchdog()
                wait_ms = self.wearable.step() if self.wearable and not self.replay else _IDLE_MS
                # MicroPython seeks room for a call's frame from the heap's lowest hole on. One that only the outer
                # frames ever get would make every inner call search the whole heap. This garbage soon fills it.
                _ = ((wait_ms,),)
                for session in self.sessions:
                    if session.step():
                        wait_ms = 0
                    elif session.port.needs_polling:
                        wait_ms = min(wait_ms, 5)
                if wait_ms:
                    self._check_host()
                    board.idle(wait_ms)
        finally:
            if self.wearable:
                self.wearable.close()
            board.close()
        return board.next_slot

    def new_session(self, port: "Port") -> Session:
        return Session(self.board, port, self)

    def load_wearable(self) -> "Wearable":
        """The wearable, whose code stays from now on."""
        board = self.board
        if not self.wearable:
            board.make_room("")
            kind: type[Wearable] = board.load_lasting("phonokit_device.app.wearable.Wearable")
            self.wearable = kind(board, self.sessions, self.new_session)
            board.keep_loaded()
        return self.wearable

    def about(self) -> "dict[str, object]":
        board = self.board
        runnable = [name for name in methods.names() if board.linux or name not in methods.LINUX_ONLY]
        about = board.describe()
        about.update(runtime=__version__, methods=runnable, slot=board.slot, trial=board.trial, failure=board.failure)
        about["decimates"], about["plans"] = board.COMPUTES, plan.VERSION
        if self.wearable:
            about["id"] = self.wearable.device_id()
        return about

    def handle(self, session: Session, kind: int, payload: memoryview) -> "Task | None":
        if not session.unlocked and kind != messages.UNLOCK:
            raise PhonokitError("That needs the device's key. Plug it in by USB once, and run phonokit pair.")
        if messages.LOAD <= kind <= messages.FINISH:
            self.replay = replay = self.replay or self._start_replay()
            replay.handle(session, kind, payload)
            return None
        if not messages.UNLOCK <= kind <= messages.PUT:
            raise PhonokitError(f"The runtime does not know message {kind}. Update the runtime.")
        if kind != messages.UNLOCK:
            self._end_replay(kind not in (messages.KEY, messages.STORE, messages.APPLY))
        return self.load_wearable().handle(session, kind, bytes(payload))

    def on_frame(self, now_ms: int) -> None:
        self._heard_ms = now_ms

    def on_restart(self, session: Session) -> None:
        if self.replay and self.replay.session is session:
            self.replay.forget()

    def on_heap_full(self, error: MemoryError) -> None:
        if self.wearable:
            self.wearable.fail(error)

    def _start_replay(self) -> "Replay":
        if self.wearable:
            self.wearable.stop()
        return self.board.load_lasting("phonokit_device.app.replay.Replay")(self.board)

    def _end_replay(self, at_once: bool) -> None:
        """The wearable listens again; but not at once if a new configuration is on its way."""
        if not self.replay:
            return
        self.replay.forget()
        self.replay = None
        self.board.make_room("")
        if self.wearable and at_once:
            self.wearable.resume()
        elif self.wearable:
            self.wearable.resume_soon()

    def _check_host(self) -> None:
        board = self.board
        silent_ms = board.now_ms() - self._heard_ms
        if board.trial and silent_ms > _TRIAL_MS:
            board.open, board.next_slot = False, ""
        elif self.replay and self.wearable and silent_ms > (_REPLAY_MS if self.replay.session else _FINISHED_REPLAY_MS):
            self._end_replay(True)


def _exists(path: str) -> bool:
    for name in (path, path + ".new"):
        try:
            return bool(os.stat(name))
        except OSError:
            pass
    return False
