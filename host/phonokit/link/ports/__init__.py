"""The lines that lead to a device: a serial port, the socket of a Linux board's own service, and Bluetooth."""

import time
from typing import Self

from phonokit_core.errors import PhonokitError

READ_TIMEOUT_S = 0.02


class DeviceError(PhonokitError):
    """A device could not be reached, fell silent, or refused its work."""


class Disconnected(DeviceError):
    """Trouble that may pass, so it is worth connecting again."""


class Port:
    """Open once it is made. `read` and `write` raise OSError when the line has broken."""

    wired = True
    start_s: float = 0  # If its device can take longer to start than a host would wait for an answer, then how long.
    bytes_per_s: int | None = None  # The most that the line carries, if that is known to be little.
    device_id = ""  # Over the air: the id under which the device was found,
    paired = False  # and whether it demanded that this computer pair.

    def read(self) -> bytes:
        """What has come, after a short wait if nothing has."""
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        raise NotImplementedError

    def open(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def now(self) -> float:
        """Seconds on the clock by which the device's answers are timed."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        """Wait for so many seconds of the clock that `now` reads."""
        end = self.now() + seconds
        while (left := end - self.now()) > 0:
            time.sleep(left)

    def reopen(self) -> None:
        self.close()
        self.open()

    def start_runtime(self) -> bool:
        """A REPL has answered. Start the runtime from it, and say whether that was possible."""
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()
