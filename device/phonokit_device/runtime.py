"""The main loop: take a plan and sound from the link, and send back events.

A board supplies `readinto(buffer)`, which may block until the buffer is full and gives 0 at the end of input;
`write(data)`; `describe()`; `loading(active)`, which is true while no plan runs; `unload()`, which frees the last
method's code; `busy_ticks()` and `heap_bytes()`, each -1 if unknown; `window`, how many messages the host may send
ahead; `linux`; and `kernels`.
"""

import json
import struct

from phonokit_core import __version__, events, methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames, link, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TRACE_BYTES = 320


class _Interrupted(Exception):
    """The host started afresh, or left, while a reply was waiting for room."""


class Runtime:
    def __init__(self, board: "Any") -> None:
        self._board = board
        self._link = link.Link(messages.DEVICE_WINDOW, board.window)
        self._decoder = frames.Decoder()
        self._handlers = {
            messages.PLAN: self._plan,
            messages.START: self._start,
            messages.SOUND: self._sound,
            messages.SKIP: self._skip,
            messages.MEASURE: self._measure,
            messages.FINISH: self._finish,
        }
        self._open = True
        self._loaded = ""
        self._forget()

    def serve(self) -> None:
        """Until the input ends."""
        while self._open:
            try:
                message = self._link.peek()
                if message is None:
                    self._listen()
                else:
                    self._handle(*message)
                    self._link.release()
                    self._flush()
            except _Interrupted:
                self._forget()
            except MemoryError:  # In the link itself, so it cannot be reported. The host will greet again.
                self._forget()
                self._link.restart()

    def _forget(self) -> None:
        self._method: Any = None
        self._board.loading(True)  # This collects, so that whatever lasts from here on lies low in the heap.
        self._upload: list[bytes] = []
        self._failed = False
        self._started_ticks = 0
        self._channels = 1

    def _listen(self) -> None:
        count = self._board.readinto(self._decoder.room())
        self._open = count > 0
        greeting = self._link.receive(self._decoder.frames(count))
        greeted = greeting is not None and greeting.kind == link.HELLO
        if greeting is not None and greeted:
            self._forget()
            about = self._board.describe()
            runnable = [name for name in methods.names() if self._board.linux or name not in methods.LINUX_ONLY]
            about.update(runtime=__version__, window=self._board.window, methods=runnable)
            self._link.greet(link.WELCOME, greeting.payload[: messages.NONCE_SIZE] + json.dumps(about).encode())
        self._flush()
        if greeted or not self._open:
            raise _Interrupted

    def _flush(self) -> None:
        for frame in self._link.outgoing():
            self._board.write(frame)

    def _send(self, kind: int, payload: bytes = b"") -> None:
        while not self._link.can_send:
            self._listen()
        self._link.send(kind, payload)
        self._flush()

    def _handle(self, kind: int, payload: memoryview) -> None:
        try:
            if kind == messages.LOAD:
                self._load(payload)
            elif kind not in self._handlers:
                raise PhonokitError(f"The runtime does not know message {kind}. Update the runtime.")
            elif not self._failed:
                self._handlers[kind](payload)
            return
        except _Interrupted:
            raise
        except MemoryError:
            problem = "The plan does not fit in the heap. Use fewer channels, a smaller model or a larger board."
        except PhonokitError as error:
            problem = str(error)
        except Exception as error:  # noqa: BLE001 (a board has no one else to tell)
            problem = f"The runtime failed on message {kind} with {error!r}. Check that it matches the host's version."
        self._forget()
        self._failed = True
        self._send(messages.ERROR, problem[: frames.MAX_PAYLOAD // 4].encode())

    def _load(self, payload: memoryview) -> None:
        self._forget()
        method = str(payload, "utf-8")
        if method in methods.LINUX_ONLY and not self._board.linux:
            raise PhonokitError(f"The method {method} is for Linux boards only. Use sim:linux, or another method.")
        if method != self._loaded:
            self._board.unload()
        self._loaded = method
        # Code outlives a plan, so it must not land among the plan's tables and split their room.
        for name in methods.find(method).KERNELS:
            getattr(self._board.kernels, name)

    def _plan(self, payload: memoryview) -> None:
        self._upload.append(bytes(payload))

    def _start(self, payload: memoryview) -> None:
        self._create(self._trace if payload[0] else None)
        self._board.loading(False)
        self._send(messages.STARTED)
        self._started_ticks = self._board.busy_ticks()

    def _create(self, trace: "Any") -> None:
        decoded = plan.decode(self._upload)
        self._channels = decoded["channels"]
        self._method = methods.create(decoded, self._board.kernels, trace)

    def _running(self) -> "Any":
        if self._method is None:
            raise PhonokitError("No plan is running. Load and start one first.")
        return self._method

    def _sound(self, payload: memoryview) -> None:
        if len(payload) % (2 * self._channels):
            raise PhonokitError("Sound must hold the same number of int16 samples for each channel.")
        self._report(self._running().push(payload))

    def _skip(self, payload: memoryview) -> None:
        self._report(self._running().skip(struct.unpack(messages.COUNT, payload)[0]))

    def _measure(self, payload: memoryview) -> None:
        ticks = self._board.busy_ticks()
        ticks = -1 if ticks < 0 else ticks - self._started_ticks
        self._send(messages.USAGE, struct.pack(messages.USAGE_FIGURES, ticks, self._board.heap_bytes()))

    def _finish(self, payload: memoryview) -> None:
        self._report(self._running().finish())
        self._forget()
        self._send(messages.FINISHED)

    def _report(self, found: "list[Any]") -> None:
        for event in found:
            self._send(messages.EVENT, events.encode(event))

    def _trace(self, stage: int, channel: int, values: "Any") -> None:
        head = struct.pack(messages.TRACE_HEAD, stage, channel)
        width = len(bytes(values[:1])) or 4
        kind, step = messages.TRACE if width == 4 else messages.SHORT_TRACE, _TRACE_BYTES // width
        for at in range(0, len(values), step):
            self._send(kind, head + bytes(values[at : at + step]))
