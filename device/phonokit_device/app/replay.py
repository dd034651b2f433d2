"""Takes a plan and sound from a host, and sends back the events: the device's half of `verify`."""

import os
import struct

from phonokit_core import events, methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames, messages
from phonokit_device.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Method, Values
    from phonokit_device.app.session import Session
    from phonokit_device.protocols import Board

_TRACE_BYTES = 320
_ROOMY_BYTES = 56 * 1024
_PLAN_FILE = "/plan-replay"


class Replay:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self.session: Session | None = None  # The session whose plan is loading or running.
        self._failed = self._pages = False
        self.forget()

    def forget(self) -> None:
        if self.session:
            self.session.blocking = False
        self.session = None
        self._method: Method | None = None
        self._board.collect_often(True)  # This collects, so that whatever lasts from here on lies low in the heap.
        self._upload: list[bytes] = []
        self._started_ticks = self._busy_us = self._longest_us = self._tracing_us = 0

    def handle(self, session: "Session", kind: int, payload: memoryview) -> None:
        if kind == messages.LOAD:
            self.forget()
            self._failed, self.session, session.blocking = False, session, True
        if self._failed:
            return
        try:
            if session is self.session and kind <= messages.START:
                self._load(session, kind, payload)
            elif session is self.session and self._method:
                self._run(session, self._method, kind, payload)
            else:
                raise PhonokitError("No plan is running. Load and start one first.")
        except BaseException:
            self.forget()
            self._failed = True
            raise

    def _load(self, session: "Session", kind: int, payload: memoryview) -> None:
        board = self._board
        if kind == messages.LOAD:
            method = str(payload, "utf-8")
            self._pages = board.paging or (board.pages_replays and method == "track")
            board.make_room(method)
            session.resize(frames.MAX_PAYLOAD)
        elif kind == messages.PLAN and self._pages:
            with open(board.folder + _PLAN_FILE, "ab" if self._upload else "wb") as file:
                file.write(payload)
            self._upload = [b""]
        elif kind == messages.PLAN:
            self._upload.append(bytes(payload))
        else:
            in_file = self._pages and self._upload
            decoded = board.read_paged(board.folder + _PLAN_FILE) if in_file else plan.decode(self._upload)
            board.collect_often(True)
            self._method = methods.create(decoded, board.kernels, self._trace if payload[0] else None)
            if in_file:
                os.remove(board.folder + _PLAN_FILE)
            # A message costs a board as much as 400 samples do. One never holds more than a tick, though.
            wanted = max(frames.MAX_PAYLOAD, min(frames.WIDEST_PAYLOAD, self._method.tick_bytes))
            if session.port.wired and board.heap_bytes() > 0 and board.free_heap_bytes() > _ROOMY_BYTES:
                session.resize(wanted)
            board.collect_often(False)
            session.send(messages.STARTED, struct.pack(messages.COUNT, session.payload))
            self._started_ticks = board.busy_ticks()

    def _run(self, session: "Session", method: "Method", kind: int, payload: memoryview) -> None:
        board = self._board
        if kind == messages.SOUND:
            if len(payload) % method.frame_bytes:
                raise PhonokitError("Sound must hold the same number of int16 samples for each channel.")
            self._tracing_us, then = 0, board.ticks_us()
            found = method.push(payload)
            spent_us = ((board.ticks_us() - then) & TICKS_MASK) - self._tracing_us
            self._busy_us += spent_us
            self._longest_us = max(self._longest_us, spent_us)
        elif kind == messages.SKIP:
            found = method.skip(struct.unpack(messages.COUNT, payload)[0])
        elif kind == messages.MEASURE:
            ticks = board.busy_ticks()
            usage = (
                -1 if ticks < 0 else ticks - self._started_ticks,
                board.heap_bytes(),
                self._busy_us,
                self._longest_us,
            )
            return session.send(messages.USAGE, struct.pack(messages.USAGE_FIGURES, *usage))
        else:
            found = method.finish()
        for event in found:
            session.send(messages.EVENT, events.encode(event))
        if kind == messages.FINISH:
            self.forget()
            session.send(messages.FINISHED)

    def _trace(self, stage: int, channel: int, values: "Values") -> None:
        then, session = self._board.ticks_us(), self.session
        assert session
        self._board.feed_watchdog()
        head = struct.pack(messages.TRACE_HEAD, stage, channel)
        width = len(bytes(values[:1])) or 4
        kind, step = messages.TRACE if width == 4 else messages.SHORT_TRACE, _TRACE_BYTES // width
        for at in range(0, len(values), step):
            session.send(kind, head + bytes(values[at : at + step]))
        self._tracing_us += (self._board.ticks_us() - then) & TICKS_MASK
