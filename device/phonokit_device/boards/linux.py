"""A Linux board such as the Raspberry Pi. Run as a module, it serves on standard input and output."""

import os
import platform
from typing import Any

from phonokit_device.kernels import Kernels
from phonokit_device.kernels.products import KIND
from phonokit_device.runtime import Runtime


class Board:
    window = 4
    linux = True

    def __init__(self, source: int = 0, sink: int = 1) -> None:
        self._source, self._sink = source, sink
        kernels: Any = Kernels()
        self.kernels = kernels
        try:
            from phonokit_device.kernels.linux import litert

            for name in ("Network", "ImageNetwork", "CycleNetwork"):
                setattr(kernels, name, getattr(litert, name))
            self._network = "litert"
        except ImportError:
            self._network = KIND

    def readinto(self, buffer: memoryview) -> int:
        try:
            return os.readv(self._source, [buffer])
        except OSError:  # A terminal whose other end has closed.
            return 0

    def write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._sink, data) :]

    def unload(self) -> None:
        """Linux has room for the code of every method."""

    def loading(self, active: bool) -> None:
        """Linux needs no care for its heap."""

    def describe(self) -> dict[str, Any]:
        return {
            "board": f"{platform.system()} {platform.machine()}",
            "interpreter": f"{platform.python_implementation()} {platform.python_version()}",
            "kernels": KIND,
            "network": self._network,
        }

    def busy_ticks(self) -> int:
        return -1

    def heap_bytes(self) -> int:
        return -1


def main() -> None:
    Runtime(Board()).serve()


if __name__ == "__main__":
    main()
