"""One module for each kind of board. Its `main(home, slot, trial, failure)` serves there, as `boot` expects."""

from phonokit_core import methods
from phonokit_core.errors import PhonokitError
from phonokit_core.loading import load
from phonokit_device.clock import TICKS_MASK
from phonokit_device.kernels import Kernels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from io import BufferedIOBase
    from typing import Any

    from phonokit_core import protocols
    from phonokit_device.microphones.base import Microphone
    from phonokit_device.protocols import Port

SHORT_HEAP_BYTES = 150 * 1024  # A MicroPython board with less is short of heap.
REPLAY_HEAP_BYTES = 256 * 1024  # One with less pages while it replays `track`.
RESTART_FILE = "/restart"  # In the board's home. It tells the next runtime why the last one ended.
CRASHED = "The runtime crashed with %s."
HUNG = "The runtime hung, and the watchdog ended it."


class BaseBoard:
    """What most microcontrollers share of `protocols.Board`, which says what each member is for."""

    linux = short_of_heap = paging = pages_replays = False
    restart = RADIO = ""
    COMPUTES = WRITES = True
    BLOCK_BYTES = 1600
    RECENT_EVENTS = 48
    SEGMENT_BYTES = 64 * 1024
    RESERVE_BYTES = 112 * 1024  # Room for the next plan, and for its pages.
    ticks_us: "Callable[[], int]"

    def __init__(self, ports: "Sequence[Port]", home: str, slot: str, trial: bool, failure: str) -> None:
        self.ports, self.home, self.slot, self.trial, self.failure = ports, home, slot, trial, failure
        self.folder = home + "/" + slot
        self.preset_path = home + "/preset.json"
        self.kernels: protocols.Kernels = Kernels()
        self.page_file: BufferedIOBase | None = None
        self.microphone: Microphone | None = None
        self.next_slot: str | None = None
        self.open, self.idle_us, self._method = True, 0, ""

    def wait(self, ms: int) -> None:
        raise NotImplementedError

    def idle(self, ms: int) -> None:
        """Wait, and count the time as idle."""
        microphone, then = self.microphone, self.ticks_us()
        if microphone:
            microphone.callback_us = 0
        self.wait(ms)
        waited_us = ((self.ticks_us() - then) & TICKS_MASK) - (microphone.callback_us if microphone else 0)
        self.idle_us = (self.idle_us + waited_us) & TICKS_MASK

    def feed_watchdog(self) -> None:
        """Tell the watchdog, if there is one, that the application has not hung."""

    def collect_often(self, active: bool) -> None:
        """`active` is true while objects are made that will last, so that no garbage lies between them."""

    def keep_loaded(self) -> None:
        """The code that is loaded now stays."""

    def unload(self) -> None:
        """Free all other code."""

    def load_lasting(self, path: str) -> "Any":
        self.collect_often(True)
        return load(path)

    def load_briefly(self, path: str) -> "Any":
        """On a board that pages, the code stays only for as long as it is in use."""
        return load(path)

    def make_room(self, method: str) -> None:
        """Make the heap ready for a plan of this method, or with no name, free it of all code that can go."""
        if method in methods.LINUX_ONLY and not self.linux:
            raise PhonokitError(f"The method {method} is for Linux boards only. Use sim:linux, or another method.")
        self._close_page_file()
        if method != self._method or not method or self.paging:
            self.unload()
        self.collect_often(True)
        self._method = method
        if method:  # Code outlives a plan, so it must not land among the plan's tables and split their room.
            for name in methods.find(method).KERNELS:
                getattr(self.kernels, name)

    def read_paged(self, path: str) -> "protocols.Plan":
        """Decode a plan's file, and move its network's weights to the page file."""
        self.collect_often(True)
        self.page_file = self.load_briefly("phonokit_device.paging.open_pages")(self.home + "/pages")
        return self.load_briefly("phonokit_device.paging.read")(path, self.page_file, self.feed_watchdog)

    def _close_page_file(self) -> None:
        file, self.page_file = self.page_file, None
        if file:
            file.close()

    def busy_ticks(self) -> int:
        """Like the two figures of the heap, this is -1 where it is unknown."""
        return -1

    def heap_bytes(self) -> int:
        return -1

    def free_heap_bytes(self) -> int:
        return -1

    def battery_percent(self, source: str) -> int:
        raise NotImplementedError

    def close(self) -> None:
        self._close_page_file()


class WiredPort:
    """What serial lines and sockets share of `protocols.Port`."""

    wired = True
    window = 1  # Serial buffers can be smaller than one frame, so nothing may arrive while the board computes.
    needs_polling = congested = False
    connections = 0

    def is_quiet(self) -> bool:
        return False

    def end_frame(self, whole: bool) -> None:
        """Only a port that shares its line with a REPL needs to know."""
