"""The heart monitor: samples in, events out."""

from phonokit_core.beat_gate import BeatGate
from phonokit_core.errors import NO_EARLY_BEATS, PhonokitError
from phonokit_device import plans
from phonokit_device.event import Event
from phonokit_device.kernels import Kernels
from phonokit_device.memory import bytes_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Sequence

    from phonokit_core import events, protocols
    from phonokit_device.listening import Listening
    from phonokit_device.protocols import Sensor


class HeartMonitor:
    """Runs a plan from `phonokit compile`, given as a path or as bytes. `rate_hz` and `channels` are the plan's.

    With `early`, it also reports each beat as `heard`, within half a second of its sound.

    `_kernels` and `_tap` are for the wearable application. `_tap` gets the method's own events, as a log keeps them.
    """

    def __init__(
        self,
        plan: "plans.Source",
        *,
        early: bool = False,
        _kernels: "protocols.Kernels | None" = None,
        _tap: "Callable[[list[events.Event]], None] | None" = None,
    ) -> None:
        try:
            method = plans.start(plan, _kernels or Kernels(), not _tap)  # The application does its own paging.
        except MemoryError:
            if _tap:  # The application has remedies of its own.
                raise
            raise PhonokitError("The plan does not fit in the heap. Load it before anything else large.") from None
        if early and not method.report_early() and not _tap:  # The application takes them where there are any.
            raise PhonokitError(NO_EARLY_BEATS)
        self._method: protocols.Method | None = method
        self.rate_hz, self.channels, self._tap = method.rate_hz, method.frame_bytes // 2, _tap
        self._beat_gate = BeatGate()
        self._partial = b""  # Of a frame, at which the last samples ended.
        self._known: protocols.Buffer = b""  # A view of whole frames' bytes, which need not be checked again.
        self._listened = False

    def push(self, samples: "protocols.Buffer | array[int]") -> "Sequence[Event]":
        """Takes any number of int16 samples, with the channels interleaved. Gives the events that they complete."""
        data = self._known if samples is self._known and not self._partial else self._whole_frames(samples)
        found = (self._method or self._running()).push(data)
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
        return list(self._report(method.finish())) + [Event(one) for one in self._beat_gate.finish()]

    def listen(self, microphone: "Sensor") -> "Listening":
        """Starts the microphone, and gives the events to a `for` or an `async for` until its sound ends."""
        from phonokit_device.listening import Listening

        self._running()
        resumes, self._listened = self._listened, True
        return Listening(self, microphone, resumes)

    def _whole_frames(self, samples: object) -> "protocols.Buffer":
        """Their bytes, after any that were left over from the last samples."""
        data: protocols.Buffer = bytes_of(samples)
        if self._partial:
            data = self._partial + bytes(data)
        extra = len(data) % (2 * self.channels)
        self._partial = bytes(data[-extra:]) if extra else b""
        if data is samples and not extra:
            self._known = data
        return data

    def _running(self) -> "protocols.Method":
        if not self._method:
            raise PhonokitError("This monitor has finished. Make a new HeartMonitor for more sound.")
        return self._method

    def _report(self, found: "list[events.Event]") -> "Sequence[Event]":
        if self._tap:
            self._tap(found)
        return [Event(one) for one in self._beat_gate.push(found)]
