"""The device's end of the wire protocol, on one port."""

import json

from phonokit_core.errors import PhonokitError
from phonokit_core.loading import load
from phonokit_core.wire import frames, link, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from phonokit_device.app.radio.gate import Gate
    from phonokit_device.protocols import Board, Port, Task

    class Server(Protocol):
        """What a session works for."""

        def about(self) -> dict[str, object]: ...
        def handle(self, session: "Session", kind: int, payload: memoryview) -> Task | None: ...
        def on_frame(self, now_ms: int) -> None: ...
        def on_restart(self, session: "Session") -> None: ...
        def on_heap_full(self, error: MemoryError) -> None: ...


_BROKEN_OFF_MS = 700  # Less than the host waits before it repeats itself.
_GONE_MS = 15_000


class _Interrupted(Exception):
    """The host started afresh, or left, while a reply was waiting for room."""


class Session:
    def __init__(self, board: "Board", port: "Port", server: "Server") -> None:
        self._board, self.port, self._server = board, port, server
        self._link = link.Link(messages.DEVICE_WINDOW, port.window)
        self._decoder = frames.Decoder()
        self._byte_ms: int | None = None  # When part of a frame last came.
        self._heard_ms = self._starts = 0
        self._idle = False
        self.payload = frames.MAX_PAYLOAD
        self._reset()

    def step(self) -> bool:
        """Do a little of what there is to do, and say whether there was any."""
        if self._idle and self.port.is_quiet():
            return False
        busy = self._work()
        self._idle = not (busy or self._task) and self._byte_ms is None
        return busy

    def _work(self) -> bool:
        try:
            busy = self._listen()
            if self._link.can_send and not self.port.congested:
                if self._task:
                    busy |= self._advance(self._task)
                elif (message := self._link.peek()) is not None:
                    self._handle(*message)
                    busy = True
            elif self._task and self._board.now_ms() - self._heard_ms > _GONE_MS:
                self._restart()
            self._flush()
            return busy
        except _Interrupted:
            return True
        except MemoryError as error:  # In the link itself. Ending the run makes room, and the host will greet again.
            self._restart()
            self._server.on_heap_full(error)
            return True

    def send(self, kind: int, payload: bytes = b"") -> None:
        """Outside a task. This waits for room, so it is for when no sensor runs."""
        board, starts, since_ms = self._board, self._starts, None
        while not self._link.can_send:
            if not self._listen():
                since_ms = board.now_ms() if since_ms is None else since_ms
                if not board.open or board.now_ms() - since_ms > 8 * _GONE_MS:
                    self._restart()
                board.wait(5 if self.port.needs_polling else 500)
            self._flush()
            if self._starts != starts:
                raise _Interrupted
        self._link.send(kind, payload)
        self._flush()

    def resize(self, payload: int) -> None:
        """Take messages of that size from now on."""
        if payload != self.payload:
            self._link.resize(payload)
            self._decoder.resize(payload)
            self.payload = payload

    def _restart(self) -> None:
        self._reset()
        self._server.on_restart(self)

    def _reset(self) -> None:
        self._task: Task | None = None
        self.blocking = False  # Waiting for the rest of a frame is far cheaper, but would stall a sensor.
        self.watched = -1  # The last block that a watching host has had all of.
        self.unlocked: bool = self.port.wired
        self.gate: Gate | None = None
        self._connections = self.port.connections
        self._starts += 1
        self._link.restart()
        self._link.encode = frames.encode

    def _unlock(self, encode: "Callable[..., bytes] | None") -> None:
        """If frames are encrypted from now on, the link starts afresh: nothing that came in the clear may affect it."""
        self.unlocked = True
        if encode:
            self._link.restart()
            self._link.encode, self._task = encode, None

    def _listen(self) -> bool:
        port, decoder = self.port, self._decoder
        count = port.readinto(decoder.room(), self.blocking)
        if port.connections != self._connections:  # Whatever was read belongs to no one.
            self._restart()
            decoder.clear()
            return True
        if not count:
            if self._byte_ms is not None and self._board.now_ms() - self._byte_ms > _BROKEN_OFF_MS:
                self._byte_ms = None
                decoder.clear()
                port.end_frame(False)
            return False
        received = decoder.frames(count)
        greeting = self._link.receive(self.gate.admit(received) if self.gate else received)
        self._byte_ms = now_ms = self._board.now_ms()
        if decoder.taken:
            self._byte_ms, decoder.taken = None, False
            self._heard_ms = now_ms
            self._server.on_frame(now_ms)
            port.end_frame(True)
        if greeting is not None and greeting.kind == link.HELLO:
            self._restart()
            nonce, about = greeting.payload[: messages.NONCE_SIZE], self._server.about()
            about["window"] = port.window
            if not port.wired:
                self.gate = port.gate(nonce, about, self._unlock)  # type: ignore[attr-defined]  # A `Radio` has it.
            self._link.greet(link.WELCOME, self.gate.welcome if self.gate else nonce + json.dumps(about).encode())
        return True

    def _flush(self) -> None:
        for frame in self._link.outgoing():
            self.port.write(frame)

    def _handle(self, kind: int, payload: memoryview) -> None:
        try:
            self._task = self._server.handle(self, kind, payload)
        except _Interrupted:
            raise
        except Exception as error:  # noqa: BLE001 (a board has no one else to tell)
            self._task = iter([_error_message(error)])
        self._link.release()

    def _advance(self, task: "Task") -> bool:
        try:
            message = next(task)
        except StopIteration:
            self._task, message = None, (messages.DONE, b"")
        except Exception as error:  # noqa: BLE001
            message = _error_message(error)
        if message:
            self._link.send(*message)
            if message[0] == messages.ERROR:
                self._task = None
        return message is not None


def explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The plan does not fit in the heap. Reset the board, or use fewer channels or the model track-small."
    if isinstance(error, PhonokitError):
        return str(error)
    if isinstance(error, OSError):
        return f"The board's disk or hardware failed with {error!r}. Check it, and the room that is left."
    where = load("phonokit_device.app.faults.describe_error")(error)
    return f"The runtime failed with {where}. Check that it matches the host's version."


def _error_message(error: Exception) -> "tuple[int, bytes]":
    code = messages.OUT_OF_HEAP if isinstance(error, MemoryError) else b""
    return messages.ERROR, explain(error)[: frames.MAX_PAYLOAD // 4 - 1].encode() + code
