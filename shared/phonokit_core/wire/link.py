"""Messages in order, exactly once, over a line that drops and damages bytes. Both ends run this one class.

Rules:
- Messages are numbered modulo 256, and every frame says how many of the peer's messages have been *handled*.
  A sender keeps at most `window` unhandled ones in flight, so a busy receiver is never overrun.
- A receiver that sees a number from the future asks once for everything from the one that it expects.
- There is no clock here. An end that has waited too long calls `retry`, which repairs both directions. A device
  therefore needs no timer.
- HELLO and WELCOME stand outside the numbering, and start it afresh.
"""

from phonokit_core.wire import frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

HELLO, WELCOME, _ACK, _RESEND = range(4)
FIRST_MESSAGE_KIND = 16
MAX_WINDOW = 32


class Link:
    """It sends up to `window` messages ahead, and has room for `slots` that are received and not yet handled."""

    def __init__(self, window: int, slots: int) -> None:
        self.window = window
        self.encode: Callable[[int, int, int, bytes], bytes] = frames.encode  # Or a cipher's.
        self._slots = [memoryview(bytearray(frames.MAX_PAYLOAD)) for _ in range(slots)]
        self.restart()

    def resize(self, payload: int) -> None:
        self._slots = [memoryview(bytearray(payload)) for _ in self._slots]

    def restart(self) -> None:
        """Forget every message, sent or received."""
        self._output: list[bytes] = []
        self._inbox: list[tuple[int, memoryview]] = []
        self._unhandled: list[tuple[int, bytes]] = []  # Sent, oldest first.
        self._oldest = 0  # The number of the first of them.
        self._handled = 0
        self._owes_ack = False
        self._asked = False

    @property
    def can_send(self) -> bool:
        return len(self._unhandled) < self.window

    @property
    def in_flight(self) -> int:
        return len(self._unhandled)

    def send(self, kind: int, payload: bytes = b"") -> None:
        if not self.can_send:
            raise ValueError("the window is full")
        self._emit(kind, self._oldest + len(self._unhandled), payload)
        self._unhandled.append((kind, payload))

    def greet(self, kind: int, payload: bytes) -> None:
        """Start afresh, and send HELLO or WELCOME."""
        self.restart()
        self._emit(kind, 0, payload)

    def receive(self, received: "Iterable[frames.Frame]") -> "frames.Frame | None":
        """Take a decoder's frames. Returns the last HELLO or WELCOME among them, of whatever version."""
        greeting = None
        for frame in received:
            if frame.kind in (HELLO, WELCOME):
                greeting = frames.Frame(frame.version, frame.kind, 0, 0, bytes(frame.payload))
            elif frame.version == frames.VERSION and frame.kind != frames.ENCRYPTED:
                self._accept(frame)
        return greeting

    def peek(self) -> "tuple[int, memoryview] | None":
        """The next message's kind and payload, valid until `release`."""
        return self._inbox[0] if self._inbox else None

    def release(self) -> None:
        """The next message is handled, and the peer may send another."""
        self._inbox.pop(0)
        self._slots.append(self._slots.pop(0))
        self._handled = (self._handled + 1) & 255
        self._owes_ack = True

    def retry(self) -> None:
        self._resend_from(self._oldest)
        self._ask()

    def outgoing(self) -> "Iterable[bytes]":
        """The frames to write now."""
        if self._owes_ack:
            self._emit(_ACK, self._oldest + len(self._unhandled))
        if not self._output:
            return ()
        output, self._output = self._output, []
        return output

    def _accept(self, frame: "frames.Frame") -> None:
        done = (frame.handled - self._oldest) & 255
        if done <= len(self._unhandled):
            del self._unhandled[:done]
            self._oldest = frame.handled
        if frame.kind == _RESEND:
            self._resend_from(frame.sequence)
            self._owes_ack = True
            return
        ahead = (frame.sequence - self._handled - len(self._inbox)) & 255
        if 0 < ahead <= MAX_WINDOW:
            if not self._asked:
                self._ask()
        elif ahead == 0 and frame.kind >= FIRST_MESSAGE_KIND and len(self._inbox) < len(self._slots):
            payload = self._slots[len(self._inbox)][: len(frame.payload)]
            payload[:] = frame.payload
            self._inbox.append((frame.kind, payload))
            self._asked = False

    def _ask(self) -> None:
        self._emit(_RESEND, self._handled + len(self._inbox))
        self._asked = True

    def _resend_from(self, sequence: int) -> None:
        for index in range((sequence - self._oldest) & 255, len(self._unhandled)):
            kind, payload = self._unhandled[index]
            self._emit(kind, self._oldest + index, payload)

    def _emit(self, kind: int, sequence: int, payload: bytes = b"") -> None:
        self._output.append(self.encode(kind, sequence & 255, self._handled, payload))
        self._owes_ack = False
