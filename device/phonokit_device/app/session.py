"""The device's end of the wire protocol, on one port.

A port has `readinto(buffer, patient)`, which gives what has come and waits for more only if `patient`; `write(data)`;
`quiet()`, true only if nothing has come; `settle(heard)`, which says that the next byte should begin a frame; `window`;
`wired`; `urgent`, true while it must be looked at often; `congested`; and `visits`, which changes whenever its other
end may be someone else. One that is not wired also has `gate(session, nonce, about)`, which makes a `radio.gate.Gate`.

A task answers a message. It is a generator of (kind, payload); of (), when it has only worked; and of None, when it
has nothing to do.
"""

import json

from phonokit_core.errors import PhonokitError
from phonokit_core.loading import load
from phonokit_core.wire import frames, link, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BROKEN_OFF_MS = 700  # Less than the host waits before it repeats itself.
_GONE_MS = 15_000


class _Interrupted(Exception):
    """The host started afresh, or left, while a reply was waiting for room."""


class Session:
    def __init__(self, runtime: "Any", port: "Any") -> None:
        self._runtime, self.port = runtime, port
        self._link = link.Link(messages.DEVICE_WINDOW, port.window)
        self._decoder = frames.Decoder()
        self._byte_ms: int | None = None  # When part of a frame last came.
        self._heard_ms = self._starts = 0
        self._idle = False
        self.payload = frames.MAX_PAYLOAD
        self._restart()

    def step(self) -> bool:
        """Do a little of what there is to do, and say whether there was any."""
        if self._idle and self.port.quiet():
            return False
        busy = self._work()
        self._idle = not (busy or self._task) and self._byte_ms is None
        return busy

    def _work(self) -> bool:
        try:
            busy = self._listen()
            if self._link.can_send and not self.port.congested:
                if self._task:
                    busy |= self._advance()
                elif (message := self._link.peek()) is not None:
                    self._handle(*message)
                    busy = True
            elif self._task and self._runtime.board.now_ms() - self._heard_ms > _GONE_MS:
                self._restart()
            self._flush()
            return busy
        except _Interrupted:
            return True
        except MemoryError as error:  # In the link itself. The monitor makes room, and the host will greet again.
            self._restart()
            if self._runtime.wearable:
                self._runtime.wearable.fail(error)
            return True

    def send(self, kind: int, payload: bytes = b"") -> None:
        """Outside a task. This waits for room, so it is for when no sensor runs."""
        board, starts, since_ms = self._runtime.board, self._starts, None
        while not self._link.can_send:
            if not self._listen():
                since_ms = board.now_ms() if since_ms is None else since_ms
                if not board.open or board.now_ms() - since_ms > 8 * _GONE_MS:
                    self._restart()
                board.wait(5 if self.port.urgent else 500)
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
        self._task: Any = None
        self.patient = False  # Waiting for the rest of a frame is far cheaper, but would stall a sensor.
        self.watched = -1  # The last block that a watching host has had all of.
        self.unlocked: bool = self.port.wired
        self.gate: Any = None
        self._visits = self.port.visits
        self._starts += 1
        self._link.restart()
        self._link.encode = frames.encode
        if self._runtime.replay and self._runtime.replay.host is self:
            self._runtime.replay.forget()

    def unlock_encrypted(self, encode: "Any") -> None:
        """The link starts afresh, so that nothing which came in the clear has a bearing on it."""
        self._link.restart()
        self._link.encode, self._task, self.unlocked = encode, None, True

    def _listen(self) -> bool:
        port, decoder = self.port, self._decoder
        count = port.readinto(decoder.room(), self.patient)
        if port.visits != self._visits:  # Whatever was read belongs to no one.
            self._restart()
            decoder.clear()
            return True
        if not count:
            if self._byte_ms is not None and self._runtime.board.now_ms() - self._byte_ms > _BROKEN_OFF_MS:
                self._byte_ms = None
                decoder.clear()
                port.settle(False)
            return False
        received = decoder.frames(count)
        greeting = self._link.receive(self.gate.admit(received) if self.gate else received)
        self._byte_ms = now_ms = self._runtime.board.now_ms()
        if decoder.taken:
            self._byte_ms, decoder.taken = None, False
            self._heard_ms = self._runtime.heard_ms = now_ms
            port.settle(True)
        if greeting is not None and greeting.kind == link.HELLO:
            self._restart()
            nonce, about = greeting.payload[: messages.NONCE_SIZE], self._runtime.about()
            about["window"] = port.window
            if not port.wired:
                self.gate = port.gate(self, nonce, about)
            self._link.greet(link.WELCOME, self.gate.welcome if self.gate else nonce + json.dumps(about).encode())
        return True

    def _flush(self) -> None:
        for frame in self._link.outgoing():
            self.port.write(frame)

    def _handle(self, kind: int, payload: memoryview) -> None:
        try:
            self._task = self._runtime.handle(self, kind, payload)
        except _Interrupted:
            raise
        except Exception as error:  # noqa: BLE001 (a board has no one else to tell)
            self._task = iter([_refusal(error)])
        self._link.release()

    def _advance(self) -> bool:
        try:
            message = next(self._task)
        except StopIteration:
            self._task, message = None, (messages.DONE, b"")
        except Exception as error:  # noqa: BLE001
            message = _refusal(error)
        if message:
            self._link.send(*message)
            if message[0] == messages.ERROR:
                self._task = None
        return message is not None


def explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The plan does not fit in the heap. Reset the board, or use fewer channels or a smaller model."
    if isinstance(error, PhonokitError):
        return str(error)
    if isinstance(error, OSError):
        return f"The board's disk or hardware failed with {error!r}. Check it, and the room that is left."
    described = load("phonokit_device.app.faults.described")(error)
    return f"The runtime failed with {described}. Check that it matches the host's version."


def _refusal(error: Exception) -> "tuple[int, bytes]":
    return messages.ERROR, explain(error)[: frames.MAX_PAYLOAD // 4].encode()
