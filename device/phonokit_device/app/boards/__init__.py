"""One module for each kind of board. Its `main(home, slot, trial, failure)` serves there, as `boot` expects."""

from phonokit_core.loading import load
from phonokit_device.clock import TICKS_MASK
from phonokit_device.kernels import Kernels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SHORT_HEAP_BYTES = 150 * 1024  # A MicroPython board with less is short of heap.
RESTART_FILE = "/restart"  # In the board's home. It tells the next runtime why the last one ended.
CRASHED = "The runtime crashed with %s."
HUNG = "The runtime hung, and the watchdog ended it."


class Board:
    """What the runtime needs of a board, as most microcontrollers have it. A subclass adds:

    `describe()`; `ticks_us()`; `now_ms()`, which never wraps; `wait(ms)`, which ends early when a port has input;
    `reset()`; and for Bluetooth, `battery_percent(source)`.
    """

    linux = False
    short_of_heap = False  # Then it always pages. Any other does only if its configuration needs that.
    pages = False  # A network's weights are read from its disk on each tick, and a command's code when it is needed.
    restart = ""  # Why this runtime had to be started, unless that was asked for or the power came on.
    COMPUTES = True  # It is fast enough to touch each sample.
    WRITES = True
    RADIO = ""  # The path of its Bluetooth stack, for `phonokit_core.loading`.
    BLOCK_BYTES = 1600
    RECENT_EVENTS = 48
    SEGMENT_BYTES = 64 * 1024
    RESERVE_BYTES = 96 * 1024  # The log leaves room for the next plan.

    def __init__(self, ports: "list[Any]", home: str, slot: str, trial: bool, failure: str) -> None:
        self.ports, self.home, self.slot, self.trial, self.failure = ports, home, slot, trial, failure
        self.folder = home + "/" + slot
        self.preset_path = home + "/preset.json"
        self.kernels: Any = Kernels()
        self.page_file: Any = None
        self.open = True
        self.idle_us = 0  # This wraps as `ticks_us` does.
        self.microphone: Any = None  # The one that is running.

    def rest(self: "Any", ms: int) -> None:
        """Wait, and count the time as idle."""
        microphone, then = self.microphone, self.ticks_us()
        if microphone:
            microphone.callback_us = 0
        self.wait(ms)
        rested_us = ((self.ticks_us() - then) & TICKS_MASK) - (microphone.callback_us if microphone else 0)
        self.idle_us = (self.idle_us + rested_us) & TICKS_MASK

    def feed(self) -> None:
        """Tell the watchdog, if there is one, that the runtime has not hung."""

    def loading(self, active: bool) -> None:
        """`active` is true while objects are made that will last."""

    def keep(self) -> None:
        """The code that is loaded now stays."""

    def unload(self) -> None:
        """Free all other code."""

    def borrow(self, path: str) -> "Any":
        """Load it. If the heap is short, its code stays only for as long as it is in use."""
        return load(path)

    def close_pages(self) -> None:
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

    def close(self) -> None:
        """Let go of the ports."""


class Wire:
    """A port that needs no key. `session` says what a port is."""

    wired = True
    window = 1  # Serial buffers can be smaller than one frame, so nothing may arrive while the board computes.
    urgent = congested = False
    visits = 0

    def quiet(self) -> bool:
        return False

    def settle(self, heard: bool) -> None:
        """Only a port that shares its line with a REPL cares."""
