"""The host's end of the wire protocol, over anything that reads and writes like a pyserial port."""

import json
import os
import struct
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames, link, messages

Message = tuple[int, bytes]

READ_TIMEOUT_S = 0.02


class Port(Protocol):
    """`read` returns what came within a short timeout."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...


class DeviceError(PhonokitError):
    """A device could not be reached, fell silent, or refused its work."""


class Connection:
    """Greets the device when made. Afterwards `about` is what the device said of itself."""

    def __init__(self, port: Port, name: str, patience_s: float = 30, retry_s: float = 1) -> None:
        self._port, self._name = port, name
        self._patience_s, self._retry_s = patience_s, retry_s
        self._link = link.Link(1, messages.DEVICE_WINDOW)
        self._decoder = frames.Decoder()
        self.about: dict[str, Any] = {}
        self.greet()

    def greet(self) -> None:
        """Start afresh, whatever the device was doing."""
        nonce, deadline = os.urandom(messages.NONCE_SIZE), time.monotonic() + self._patience_s
        while time.monotonic() < deadline:
            self._link.greet(link.HELLO, nonce)
            again = time.monotonic() + self._retry_s
            while time.monotonic() < again:
                greeting = self._exchange()[1]
                if greeting and greeting.kind == link.WELCOME and greeting.payload.startswith(nonce):
                    return self._welcome(greeting)
            # The device may be waiting for the rest of a frame from an earlier connection.
            self._io(self._port.write, bytes(frames.MAX_PAYLOAD + frames.OVERHEAD))
        raise DeviceError(f"{self._name} does not answer. Check that the phonokit runtime is running on it.")

    def send(self, kind: int, payload: bytes = b"") -> Iterator[Message]:
        """Send one message as soon as there is room, yielding what arrives meanwhile."""
        yield from self._until(lambda: self._link.can_send)
        self._link.send(kind, payload)

    def request(self, kind: int, payload: bytes, answer: int) -> Iterator[Message]:
        """Send one message, and yield what arrives up to and including its answer."""
        yield from self.send(kind, payload)
        for message in self._until(lambda: False):
            yield message
            if message[0] == answer:
                return

    def load(self, method: str, plan: bytes, trace: bool) -> None:
        """Upload a plan and start it."""
        list(self.send(messages.LOAD, method.encode()))
        for at in range(0, len(plan), frames.MAX_PAYLOAD):
            list(self.send(messages.PLAN, plan[at : at + frames.MAX_PAYLOAD]))
        list(self.request(messages.START, struct.pack(messages.FLAG, trace), messages.STARTED))

    def _welcome(self, greeting: frames.Frame) -> None:
        if greeting.version != frames.VERSION:
            raise DeviceError(
                f"{self._name} speaks protocol {greeting.version}, and this phonokit {frames.VERSION}. "
                "Put the same version of phonokit on both."
            )
        try:
            self.about = json.loads(greeting.payload[messages.NONCE_SIZE :])
            self._link.restart()
            self._link.window = max(1, min(int(self.about["window"]), link.MAX_WINDOW))
        except (KeyError, TypeError, ValueError) as error:
            raise DeviceError(f"{self._name} describes itself unreadably. Install the runtime again.") from error

    def _until(self, done: Callable[[], bool]) -> Iterator[Message]:
        progressed = retried = time.monotonic()
        while True:
            while (waiting := self._link.peek()) is not None:
                message = waiting[0], bytes(waiting[1])
                self._link.release()
                if message[0] == messages.ERROR:
                    raise DeviceError(f"{self._name}: {_printable(message[1])}")
                yield message
                progressed = retried = time.monotonic()
            if done():
                return
            in_flight = self._link.in_flight
            heard, now = self._exchange()[0], time.monotonic()
            if self._link.in_flight < in_flight:
                progressed = retried = now
            elif now - progressed > self._patience_s:
                raise DeviceError(f"{self._name} stopped answering. Check its cable and power, and try again.")
            elif not heard and now - retried > self._retry_s:
                self._link.retry()
                retried = now

    def _exchange(self) -> tuple[bool, frames.Frame | None]:
        for frame in self._link.outgoing():
            self._io(self._port.write, frame)
        data = self._io(lambda: self._port.read(max(1, self._port.in_waiting)))
        return bool(data), self._link.receive(self._decoder.feed(data))

    def _io(self, action: Callable[..., Any], *arguments: bytes) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            raise DeviceError(f"The connection to {self._name} broke. Reconnect it and try again.") from error


def _printable(text: bytes) -> str:
    return "".join(char if char.isprintable() else " " for char in text.decode(errors="replace"))
