"""The main loop. It serves each port in turn, lets the wearable listen, and sleeps. Nothing in it waits for long.

Only this module and `session` are always in the heap. `replay` comes with the first plan from a host, and `wearable`
with a configuration. `phonokit_device.app.boards` says what a board supplies.
"""

import os
from binascii import hexlify

from phonokit_core import __version__, events, loading, methods  # noqa: F401 (it must outlast every method)
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import messages
from phonokit_device.app.session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IDLE_MS = 1000
_TRIAL_MS = 120_000  # A runtime on trial that hears nothing from its host for this long gives way to the old one.
_REPLAY_MS = 120_000  # The same for a replay that keeps a wearable from listening,
_FINISHED_REPLAY_MS = 3000  # and for one that has finished.


class Runtime:
    def __init__(self, board: "Any") -> None:
        self.board = board
        self.replay: Any = None
        self.wearable: Any = None
        self.sessions = [Session(self, port) for port in board.ports]
        self.serving = True
        self.next_slot: str | None = None
        self.heard_ms: int = board.now_ms()
        self._loaded = ""

    def serve(self) -> "str | None":
        """Until the board's input ends, or the host asks for another runtime. Gives that one's slot."""
        board = self.board
        try:
            if not board.trial and _exists(board.folder + "/config"):
                self.dressed().resume()
            while self.serving and board.open:
                board.feed()
                wait_ms = self.wearable.step() if self.wearable and not self.replay else _IDLE_MS
                # MicroPython seeks room for a call's frame from the heap's lowest hole on. One that only the outer
                # frames ever get would make every inner call search the whole heap. This garbage soon fills it.
                _ = ((wait_ms,),)
                for session in self.sessions:
                    if session.step():
                        wait_ms = 0
                    elif session.port.urgent:
                        wait_ms = min(wait_ms, 5)
                if wait_ms:
                    self._check_host()
                    board.rest(wait_ms)
        finally:
            if self.wearable:
                self.wearable.close()
            board.close_pages()
            board.close()
        return self.next_slot

    def about(self) -> "dict[str, Any]":
        board = self.board
        runnable = [name for name in methods.names() if board.linux or name not in methods.LINUX_ONLY]
        about: dict[str, Any] = board.describe()
        about.update(runtime=__version__, methods=runnable, slot=board.slot, trial=board.trial, failure=board.failure)
        about["decimates"] = board.COMPUTES
        if self.wearable:
            about["id"] = hexlify((self.wearable.identity() or b"")[:4]).decode()
        return about

    def handle(self, session: Session, kind: int, payload: memoryview) -> "Any":
        """Gives the task that answers the message, if it needs one."""
        if not session.unlocked and kind != messages.UNLOCK:
            raise PhonokitError("That needs the device's key. Plug it in by USB once, and run phonokit pair.")
        if messages.LOAD <= kind <= messages.FINISH:
            if not self.replay:
                if self.wearable:
                    self.wearable.stop()
                self.replay = self.use("phonokit_device.app.replay.Replay")(self)
            return self.replay.handle(session, kind, payload)
        if not messages.UNLOCK <= kind <= messages.PUT:
            raise PhonokitError(f"The runtime does not know message {kind}. Update the runtime.")
        if self.replay and kind != messages.UNLOCK:
            self._end_replay(kind not in (messages.KEY, messages.STORE, messages.APPLY))
        return self.dressed().handle(session, kind, bytes(payload))

    def dressed(self) -> "Any":
        """The wearable, whose code stays from now on."""
        if not self.wearable:
            self.load("")
            self.wearable = self.use("phonokit_device.app.wearable.Wearable")(self)
            self.board.keep()
        return self.wearable

    def load(self, method: str) -> None:
        """Make the heap ready for a plan of this method, or with no name, free it of all code that can go."""
        board = self.board
        if method in methods.LINUX_ONLY and not board.linux:
            raise PhonokitError(f"The method {method} is for Linux boards only. Use sim:linux, or another method.")
        board.close_pages()
        if method != self._loaded or not method or board.pages:
            board.unload()
        board.loading(True)
        self._loaded = method
        if method:  # Code outlives a plan, so it must not land among the plan's tables and split their room.
            for name in methods.find(method).KERNELS:
                getattr(board.kernels, name)

    def paged(self, plan: "Any") -> "Any":
        """The plan as it is; or on a board that pages, which has it in a file, decoded for that."""
        self.board.loading(True)
        return self.board.borrow("phonokit_device.app.paging.read")(self.board, plan) if self.board.pages else plan

    def use(self, path: str) -> "Any":
        self.board.loading(True)
        return loading.load(path)

    def leave(self, slot: str) -> None:
        self.serving, self.next_slot = False, slot

    def _end_replay(self, at_once: bool) -> None:
        """The wearable listens again; but not at once if a new configuration is on its way."""
        self.replay.forget()
        self.replay = None
        self.load("")
        if self.wearable and at_once:
            self.wearable.resume()
        elif self.wearable:
            self.wearable.resume_soon()

    def _check_host(self) -> None:
        silent_ms = self.board.now_ms() - self.heard_ms
        if self.board.trial and silent_ms > _TRIAL_MS:
            self.leave("")
        elif self.replay and self.wearable and silent_ms > (_REPLAY_MS if self.replay.host else _FINISHED_REPLAY_MS):
            self._end_replay(True)


def _exists(path: str) -> bool:
    for name in (path, path + ".new"):
        try:
            return bool(os.stat(name))
        except OSError:
            pass
    return False
