"""Takes a plan and sound from a host, and sends back the events: the device's half of `verify`."""

import struct

from phonokit_core import events, methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames, messages
from phonokit_device.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TRACE_BYTES = 320
_ROOMY_BYTES = 56 * 1024
_PLAN_FILE = "/plan-replay"


class Replay:
    def __init__(self, runtime: "Any") -> None:
        self._runtime, self._board = runtime, runtime.board
        self.host: Any = None  # The session whose plan is loading or running.
        self._failed = False
        self.forget()

    def forget(self) -> None:
        if self.host:
            self.host.patient = False
        self.host = None
        self._method: Any = None
        self._board.loading(True)  # This collects, so that whatever lasts from here on lies low in the heap.
        self._upload: list[bytes] = []
        self._started_ticks = self._busy_us = self._longest_us = self._tracing_us = 0

    def handle(self, host: "Any", kind: int, payload: memoryview) -> None:
        if kind == messages.LOAD:
            self.forget()
            self._failed, self.host, host.patient = False, host, True
        if self._failed:
            return
        try:
            self._handle(host, kind, payload)
        except BaseException:
            self.forget()
            self._failed = True
            raise

    def _handle(self, host: "Any", kind: int, payload: memoryview) -> None:
        board = self._board
        if host is not self.host or (kind > messages.START and not self._method):
            raise PhonokitError("No plan is running. Load and start one first.")
        if kind == messages.SOUND:
            if len(payload) % self._method.frame_bytes:
                raise PhonokitError("Sound must hold the same number of int16 samples for each channel.")
            self._tracing_us, then = 0, board.ticks_us()
            found = self._method.push(payload)
            spent_us = ((board.ticks_us() - then) & TICKS_MASK) - self._tracing_us
            self._busy_us += spent_us
            self._longest_us = max(self._longest_us, spent_us)
            self._report(found)
        elif kind == messages.LOAD:
            self._runtime.load(str(payload, "utf-8"))
            host.resize(frames.MAX_PAYLOAD)
        elif kind == messages.PLAN and board.pages:
            with open(board.folder + _PLAN_FILE, "ab" if self._upload else "wb") as file:
                file.write(payload)
            self._upload = [b""]
        elif kind == messages.PLAN:
            self._upload.append(bytes(payload))
        elif kind == messages.START:
            trace = self._trace if payload[0] else None
            source = board.folder + _PLAN_FILE if board.pages and self._upload else plan.decode(self._upload)
            self._method = methods.create(self._runtime.paged(source), board.kernels, trace)
            # A message costs a board as much as 400 samples do. One never holds more than a tick, though.
            wanted = max(frames.MAX_PAYLOAD, min(frames.WIDEST_PAYLOAD, self._method.tick_bytes))
            if host.port.wired and board.heap_bytes() > 0 and board.free_heap_bytes() > _ROOMY_BYTES:
                host.resize(wanted)
            board.loading(False)
            host.send(messages.STARTED, struct.pack(messages.COUNT, host.payload))
            self._started_ticks = board.busy_ticks()
        elif kind == messages.SKIP:
            self._report(self._method.skip(struct.unpack(messages.COUNT, payload)[0]))
        elif kind == messages.MEASURE:
            ticks = board.busy_ticks()
            figures = -1 if ticks < 0 else ticks - self._started_ticks, board.heap_bytes()
            host.send(
                messages.USAGE, struct.pack(messages.USAGE_FIGURES, *(figures + (self._busy_us, self._longest_us)))
            )
        else:
            self._report(self._method.finish())
            self.forget()
            host.send(messages.FINISHED)

    def _report(self, found: "list[Any]") -> None:
        for event in found:
            self.host.send(messages.EVENT, events.encode(event))

    def _trace(self, stage: int, channel: int, values: "Any") -> None:
        then = self._board.ticks_us()
        self._board.feed()
        head = struct.pack(messages.TRACE_HEAD, stage, channel)
        width = len(bytes(values[:1])) or 4
        kind, step = messages.TRACE if width == 4 else messages.SHORT_TRACE, _TRACE_BYTES // width
        for at in range(0, len(values), step):
            self.host.send(kind, head + bytes(values[at : at + step]))
        self._tracing_us += (self._board.ticks_us() - then) & TICKS_MASK
