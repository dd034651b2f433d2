"""The heart monitor: samples in, events out."""

from array import array

from phonokit_core.beat_gate import BeatGate
from phonokit_core.errors import PhonokitError
from phonokit_device import plans
from phonokit_device.event import Event
from phonokit_device.kernels import Kernels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from phonokit_core import events
    from phonokit_device.listening import Listening


class HeartMonitor:
    """Runs a plan from `phonokit compile`, given as a path or as bytes. `rate_hz` and `channels` are the plan's.

    `_kernels` and `_tap` are for the wearable application. `_tap` gets the method's own events, as a log keeps them.
    """

    def __init__(
        self, plan: "Any", *, _kernels: "Any" = None, _tap: "Callable[[list[events.Event]], None] | None" = None
    ) -> None:
        try:
            self._method, self._tap = plans.start(plan, _kernels or Kernels()), _tap
        except MemoryError:
            if _tap:  # The application has remedies of its own.
                raise
            raise PhonokitError("The plan does not fit in the heap. Load it before anything else large.") from None
        self.rate_hz: int = self._method.rate_hz
        self.channels: int = self._method.frame_bytes // 2
        self._gate = BeatGate()
        self._partial = b""  # Of a frame, at which the last samples ended.
        self._known: Any = b""  # A view of whole frames' bytes, which need not be checked again.
        self._listened = False

    def push(self, samples: "Any") -> "Sequence[Event]":
        """Takes any number of int16 samples, with the channels interleaved. Gives the events that they complete."""
        if samples is not self._known or self._partial:
            samples = self._whole_frames(samples)
        found = (self._method or self._running()).push(samples)
        return self._report(found) if found else ()

    def skip(self, count: int) -> "Sequence[Event]":
        """Says that `count` samples of every channel were lost. Time goes on, and no interval will span the gap."""
        if not isinstance(count, int) or count < 0:
            raise PhonokitError(f"Cannot skip {count!r} samples. Give a whole number, from 0 up.")
        if not count:
            return ()
        self._partial = b""
        return self._report(self._running().skip(count))

    def finish(self) -> "Sequence[Event]":
        """Says that the sound has ended, and gives the last events. The monitor then takes no more."""
        method, self._method = self._method, None
        if not method:
            return ()
        return list(self._report(method.finish())) + [Event(one) for one in self._gate.finish()]

    def listen(self, microphone: "Any") -> "Listening":
        """Starts the microphone, and gives the events to a `for` or an `async for` until its sound ends."""
        from phonokit_device.listening import Listening

        self._running()
        resumes, self._listened = self._listened, True
        return Listening(self, microphone, resumes)

    def _whole_frames(self, samples: "Any") -> "Any":
        """Their bytes, after any that were left over from the last samples."""
        data: Any = bytes_of(samples)
        if self._partial:
            data = self._partial + bytes(data)
        extra = len(data) % (2 * self.channels)
        self._partial = bytes(data[-extra:]) if extra else b""
        if data is samples and not extra:
            self._known = samples
        return data

    def _running(self) -> "Any":
        if not self._method:
            raise PhonokitError("This monitor has finished. Make a new HeartMonitor for more sound.")
        return self._method

    def _report(self, found: "list[events.Event]") -> "Sequence[Event]":
        if self._tap:
            self._tap(found)
        return [Event(one) for one in self._gate.push(found)]


def bytes_of(samples: "Any") -> memoryview:
    """The bytes of a buffer of int16, with no copy where that can be avoided."""
    try:
        view: Any = samples if isinstance(samples, memoryview) else memoryview(samples)
    except (TypeError, ValueError):
        view = None
    if view is None or isinstance(samples, str):
        raise _wrong_buffer(type(samples).__name__)
    if hasattr(view, "format"):  # Only CPython tells.
        if view.format not in ("h", "<h", "=h", "B"):
            raise _wrong_buffer(f"items of the type '{view.format}'")
        return memoryview(view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes())
    if isinstance(samples, array) and repr(samples[:0]) not in ("array('h')", "array('B')"):
        raise _wrong_buffer(repr(samples[:0]))
    width = 1 if isinstance(samples, (bytes, bytearray)) else len(bytes(view[:1]))
    if width > 2 or (width == 2 and view[0] > 32767):
        raise _wrong_buffer("wider or unsigned items")
    if width < 2 or hasattr(view, "cast"):
        return view if width < 2 else view.cast("B")
    import uctypes

    return memoryview(uctypes.bytearray_at(uctypes.addressof(view), 2 * len(view)))


def _wrong_buffer(what: str) -> PhonokitError:
    return PhonokitError(f"Samples must be signed 16-bit integers, not {what}. Give an array('h'), or its bytes.")
