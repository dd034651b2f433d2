"""What the parts of the device code need of one another. Only type checkers import this: it never goes on a board."""

from collections.abc import Callable, Iterator, Sequence
from io import BufferedIOBase
from typing import Any, Protocol, TypedDict

from phonokit_core.protocols import Buffer, Kernels, Plan
from phonokit_device.event import Event
from phonokit_device.microphones.base import Microphone

# What answers a host's message. It yields (kind, payload) to send that, () when it has only worked, and None when it
# has nothing to do.
Task = Iterator[tuple[int, bytes] | tuple[()] | None]


class Sensor(Protocol):
    """What `HeartMonitor.listen` needs of a microphone.

    It may also have `lost`, the count of all the samples that it has missed, and `wait_ms`, how long after an empty
    read there may be more.
    """

    def start(self, rate_hz: int, channels: int) -> None:
        """Begin to record at the plan's rate, with its number of channels."""

    def read(self) -> Buffer | None:
        """The next int16 samples, with the channels interleaved, or None if there are none yet.

        It must not wait. It raises EOFError if the sound has ended.
        """

    def stop(self) -> None:
        """Stop recording, and free the pins."""


class Monitor(Protocol):
    """What the loop of `listen` needs of a `HeartMonitor`."""

    rate_hz: int
    channels: int

    def push(self, samples: Buffer) -> Sequence[Event]: ...
    def skip(self, count: int) -> Sequence[Event]: ...
    def finish(self) -> Sequence[Event]: ...


class Port(Protocol):
    """A line to a host. Only one that is not `wired` needs the device's key."""

    wired: bool
    window: int  # How many frames the host may have in flight.
    needs_polling: bool  # True while input would not end the board's `wait`.
    congested: bool
    connections: int  # It changes whenever the other end may be someone else.

    def readinto(self, buffer: memoryview, blocking: bool) -> int: ...
    def write(self, data: bytes, /) -> object: ...
    def is_quiet(self) -> bool:
        """True only if it is certain that nothing has come."""

    def end_frame(self, whole: bool) -> None:
        """The next byte should begin a frame. `whole` says whether the last one came through."""


class Board(Protocol):
    """What the application needs of a board. `app.boards.BaseBoard` has the parts that most boards share."""

    COMPUTES: bool  # It is fast enough to touch each sample.
    WRITES: bool  # It may write to its disk.
    RADIO: str  # The dotted path of its Bluetooth stack.
    BLOCK_BYTES: int
    RECENT_EVENTS: int
    SEGMENT_BYTES: int
    RESERVE_BYTES: int  # The log leaves this much of the disk free.
    linux: bool
    home: str
    slot: str
    folder: str  # That of the slot.
    preset_path: str
    trial: bool  # The slot has not passed its self-test yet.
    failure: str  # Why the last slot on trial did not start.
    restart: str  # Why the application had to be started, unless that was asked for or the power came on.
    open: bool  # False once the application should end.
    next_slot: str | None  # The slot to start after that, if any.
    short_of_heap: bool  # Then it always pages. Any other board does so only if its configuration needs that.
    pages_replays: bool  # Those of `track`, whatever its configuration is.
    paging: bool  # A network's weights are read from the disk on each tick, and a command's code when it is needed.
    idle_us: int  # This wraps as `ticks_us` does.
    microphone: Microphone | None  # The one that is running, if any.
    kernels: Kernels
    page_file: BufferedIOBase | None

    @property
    def ports(self) -> Sequence[Port]: ...
    @property
    def ticks_us(self) -> Callable[[], int]: ...
    def now_ms(self) -> int:
        """Since the boot. It never wraps."""

    def wait(self, ms: int) -> None:
        """It ends early when a port has input."""

    def describe(self) -> dict[str, object]: ...
    def battery_percent(self, source: str) -> int: ...
    def reset(self) -> None: ...
    def close(self) -> None: ...
    def idle(self, ms: int) -> None: ...
    def feed_watchdog(self) -> None: ...
    def busy_ticks(self) -> int: ...
    def heap_bytes(self) -> int: ...
    def free_heap_bytes(self) -> int: ...
    def collect_often(self, active: bool) -> None: ...
    def keep_loaded(self) -> None: ...
    def load_lasting(self, path: str) -> Any: ...
    def load_briefly(self, path: str) -> Any: ...
    def make_room(self, method: str) -> None: ...
    def read_paged(self, path: str) -> Plan: ...


class Config(TypedDict):
    """The keys of a configuration that the device itself reads."""

    name: str
    profile: str
    method: str
    sensor: str
    pins: str
    source: str
    rate: int
    gain: int
    buffer_ms: int
    speed: int
    at_end: str
    log: str
    log_limit_kb: int
    log_full: str
    bluetooth: bool
    heart_rate_service: bool
    encryption: bool
    battery: str


class StoredConfig(TypedDict):
    config: Config
    plan: str  # The file's name, or "" if the host computes.
    runs: str  # The plan's method.
    width: int  # The sensor's channels,
    columns: list[int]  # those of them that the plan takes,
    roles: list[str]  # and their roles.


class Preset(TypedDict, total=False):
    config: Config
    first_sample: int  # A test starts the count of samples near its limit.
