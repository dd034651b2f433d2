"""What phonokit's own microphones share: from a driver's raw samples to a method's."""

from phonokit_core.errors import PhonokitError
from phonokit_device.clock import ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from machine import Pin

    from phonokit_core.protocols import Buffer
    from phonokit_device.microphones.conditioner import Conditioner

    PinLike: TypeAlias = "int | str | Pin"

SIGNED_16, UNSIGNED_16, SIGNED_32 = "h", "H", "i"  # As `array` names them. Each is filled from the top bit down.
I2S_RATES_HZ = (8000, 16000, 22050)
I2S_WAKE_FRAMES = 4500  # An INMP441 gives zeros for its first 2^18 clocks, which are 4,096 frames.
RP2_FLASH_MS = 200  # For the erases that one write to flash can take.
_WARM_UP_MS = 300  # A microphone gives garbage at first.

# MicroPython does not end a loop that is left by `break`. Its microphone goes on writing, so it must not be freed.
_RUNNING: "list[Microphone]" = []


class Microphone:
    """A driver supplies `open()`, `close()` and `read_raw()`, which never waits. That gives a buffer with the next
    `frames` or fewer frames of `width` samples each, valid until the next call; or None; or raises EOFError.

    `wiring` is its pins, or the name of its source. `columns` picks the plan's channels from among `width`. Unless the
    microphone is `conditioned`, `read` gives the raw samples. `writes_flash` says that the program may do so, and
    `battery` is a pin that it reads with the ADC.
    """

    FORMAT = SIGNED_16
    LIVE = True  # It has a warm-up and an offset, and does not wait for anyone.
    WAKE_FRAMES = 0  # The warm-up lasts for at least so many.
    RATES_HZ: "tuple[int, ...]" = ()  # If it does not take every rate.
    MOST_CHANNELS = 32
    callback_us = 0  # What its callbacks have taken, since they also run while the board rests.
    _gives_bytes: "bool | None" = None  # Known from its first block on.
    battery_u16: "int | None" = None  # From a driver that has taken the converter over.

    def __init__(
        self,
        wiring: "tuple[Any, ...]",
        gain_db: int,
        *,
        buffer_ms: int = 200,
        width: int = 0,
        columns: "list[int] | None" = None,
        block_bytes: int = 1600,
        conditioned: bool = True,
        writes_flash: bool = True,
        battery: str = "",
        clock: "Callable[[], int]" = ticks_us,
    ) -> None:
        if gain_db not in range(49) or not isinstance(buffer_ms, int) or buffer_ms < 50:
            raise PhonokitError("Give gain_db from 0 to 48, and buffer_ms from 50 up, as whole numbers.")
        self.wiring, self.buffer_ms, self.writes_flash, self.ticks_us = wiring, buffer_ms, writes_flash, clock
        self.battery, self._shape = battery, (int(gain_db), width, columns, block_bytes, conditioned)
        self.lost = 0  # Frames that have gone missing, in all.
        self.wait_ms = 0  # After a read: how long until there may be another block.
        self.behind_ms = 0  # After a block: how long ago it ended.
        self.slack_ms = buffer_ms // 4  # How late a read may safely come.
        self.raw: Buffer | None = None  # The last read's block, before it was conditioned.
        self.conditioner: Conditioner | None = None

    def __enter__(self) -> "Microphone":
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def prepare(self, rate_hz: int, channels: int) -> None:
        """Takes the memory that `start` needs. A heap that is short has large holes only before a plan is loaded."""
        gain_db, width, columns, block_bytes, conditioned = self._shape
        self.rate_hz, self.width = rate_hz, width or channels
        if self.RATES_HZ and rate_hz not in self.RATES_HZ:
            raise PhonokitError(
                f"This microphone cannot run at {rate_hz} Hz. Compile the plan with --rate {self.RATES_HZ[0]}."
            )
        if self.width > self.MOST_CHANNELS:
            raise PhonokitError(f"This microphone has at most {self.MOST_CHANNELS} channel(s). Use another plan.")
        self.frame_bytes = self.width * (4 if self.FORMAT == SIGNED_32 else 2)
        self.frames = self.block_frames(min(rate_hz // 5, block_bytes // (2 * self.width)))
        if conditioned:
            from phonokit_device.microphones.conditioner import Conditioner

            picked = columns or list(range(channels))
            self.conditioner = Conditioner(self.FORMAT, self.LIVE, rate_hz, gain_db, self.width, picked, self.frames)
        self._prepared = rate_hz, channels

    def start(self, rate_hz: int, channels: int) -> None:
        """It first stops any microphone that is still running on its pins, itself included."""
        for other in [one for one in _RUNNING if one is self or (self.LIVE and self.clashes(one))]:
            other.stop()
        if getattr(self, "_prepared", None) != (rate_hz, channels):
            self.prepare(rate_hz, channels)
        self._warm_up = max(rate_hz * _WARM_UP_MS // 1000, self.WAKE_FRAMES) if self.LIVE else 0
        try:
            self.open()
        except (OSError, TypeError, ValueError) as error:
            wiring = ",".join(map(str, self.wiring))
            raise PhonokitError(f"The microphone cannot start on {wiring}: {error}. Check its wiring.") from None
        _RUNNING.append(self)

    def read(self) -> "Buffer | None":
        """The bytes of the next int16 samples, valid until the next call, or None if there are none yet."""
        if self not in _RUNNING:
            raise PhonokitError("The microphone is not running. Start it first, or give it to listen.")
        lost, self.wait_ms = self.lost, 0
        raw = self.read_raw()
        if raw is not None:
            raw = self._checked(raw)
        if raw is not None and self._warm_up > 0:
            frames = len(raw) // self.frame_bytes  # A block of over a second loses only its start.
            raw = raw[self._warm_up * self.frame_bytes :] if frames > self.rate_hz else None
            self.lost, self._warm_up = lost, self._warm_up - frames
        self.raw = raw
        return self.conditioner.run(raw) if raw is not None and self.conditioner else raw

    def stop(self) -> None:
        if self in _RUNNING:
            _RUNNING.remove(self)
            self.close()

    def _checked(self, raw: "Buffer") -> "Buffer":
        """As bytes. The length of an `array` counts its items, and the conditioner's loop checks no bounds."""
        if self._gives_bytes is None and len(raw):
            self._gives_bytes = len(bytes(raw[:1])) == 1
        raw = raw if self._gives_bytes else bytes(raw)
        if len(raw) % self.frame_bytes or len(raw) > self.frames * self.frame_bytes:
            raise PhonokitError(f"read_raw gave {len(raw)} bytes. Give at most {self.frames} whole frames.")
        return raw

    def block_frames(self, most: int) -> int:
        return most

    def clashes(self, other: "Microphone") -> bool:
        return bool(other.wiring[0] == self.wiring[0])

    def open(self) -> None:
        raise NotImplementedError

    def read_raw(self) -> "Buffer | None":
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError
