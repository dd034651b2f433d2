"""A Linux board such as the Raspberry Pi: python -m phonokit_device.boot HOME [--stdio]

It serves on a socket in its home and on the USB gadget's serial port, or else on standard input and output.
"""

import os
import platform
import select
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from phonokit_device.app.boards import BaseBoard
from phonokit_device.app.boards.linux.ports import Descriptors, Gadget, Local
from phonokit_device.app.boards.linux.watchdog import Watchdog
from phonokit_device.app.runtime import Runtime
from phonokit_device.clock import ticks_us
from phonokit_device.kernels.viper import COMPILER

GADGET = "/dev/ttyGS0"
SOCKET = "socket"


class Board(BaseBoard):
    linux = True
    RADIO = "phonokit_device.app.radio.linux.Stack"
    BLOCK_BYTES = 16_000
    RECENT_EVENTS = 4096
    SEGMENT_BYTES = 4 << 20
    RESERVE_BYTES = 256 << 20  # The system needs room too.
    ports: Sequence[Descriptors]

    def __init__(
        self, ports: Sequence[Descriptors], home: str, slot: str = "", trial: bool = False, failure: str = ""
    ) -> None:
        super().__init__(ports, home, slot, trial, failure)
        self.ticks_us = ticks_us
        self._started_ns = time.monotonic_ns()
        try:
            from phonokit_device.kernels.linux import litert

            for name in ("Network", "ImageNetwork", "CycleNetwork"):
                setattr(self.kernels, name, getattr(litert, name))
            self._network = "litert"
        except ImportError:
            self._network = COMPILER

    def describe(self) -> dict[str, object]:
        model = Path("/proc/device-tree/model")
        return {
            "family": "linux",
            "board": model.read_text().strip("\0") if model.exists() else f"{platform.system()} {platform.machine()}",
            "interpreter": f"{platform.python_implementation()} {platform.python_version()}",
            "kernels": COMPILER,
            "network": self._network,
            "radio": any(Path("/sys/class/bluetooth").glob("hci*")),
            "capture": [
                (pcm.parent / "id").read_text().strip() for pcm in sorted(Path("/proc/asound").glob("card*/pcm0c"))
            ],
            "patience_s": 120,  # On its first run, numba compiles the kernels.
        }

    def now_ms(self) -> int:
        return (time.monotonic_ns() - self._started_ns) // 1_000_000

    def wait(self, ms: int) -> None:
        self.open &= not any(port.ended for port in self.ports)
        self.feed_watchdog()
        if self.open:
            select.select([descriptor for port in self.ports for descriptor in port.descriptors()], [], [], ms / 1000)

    def battery_percent(self, source: str) -> int:
        return int(Path(source, "capacity").read_text())

    def close(self) -> None:
        super().close()
        for port in self.ports:
            port.close()

    def reset(self) -> None:
        """Only the runtime starts again, not the system."""
        self.close()
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def main(home: str, slot: str, trial: bool, failure: str) -> str | None:
    Path(home).mkdir(mode=0o700, parents=True, exist_ok=True)
    ports = [Descriptors(0, 1)] if "--stdio" in sys.argv else [Local(f"{home}/{SOCKET}"), Gadget(GADGET)]
    board = Board(ports, home, slot, trial, failure)
    signal.signal(signal.SIGTERM, lambda number, frame: setattr(board, "open", False))
    watchdog = Watchdog(home)
    board.feed_watchdog, board.restart = watchdog.feed, watchdog.reason  # type: ignore[method-assign]
    try:
        return Runtime(board).serve()
    except Exception as error:
        if not board.trial:
            watchdog.note(error)
        raise
    finally:
        watchdog.release()
