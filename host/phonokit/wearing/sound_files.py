"""WAV files of what a device heard. Each is valid after every write, and its time runs evenly."""

import wave
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from phonokit_core.errors import PhonokitError

_LONGEST_FILL_S = 60
_LARGEST_BYTES = 2_000_000_000


class SoundFiles:
    """A short gap repeats the last sample, as the methods do. A long one, or a new run, begins the next file.

    `name` gives the path for the nth file. `files` has each one's path, and the sample at which it begins.
    """

    def __init__(self, name: Callable[[int], Path]) -> None:
        self._name = name
        self._stack = ExitStack()
        self._file: wave.Wave_write | None = None
        self._shape: tuple[int, int, int] | None = None
        self._next, self._last = 0, b""
        self.files: list[tuple[Path, int]] = []

    def write(self, run: int, rate_hz: int, channels: int, sample: int, data: bytes) -> int:
        """Gives how many samples had to be filled in before these."""
        frame_bytes, missing = 2 * channels, sample - self._next
        data = data[: len(data) - len(data) % frame_bytes]
        try:
            if (
                self._file is None
                or self._shape != (run, rate_hz, channels)
                or not 0 <= missing <= _LONGEST_FILL_S * rate_hz
                or (sample - self.files[-1][1]) * frame_bytes > _LARGEST_BYTES
            ):
                missing = self._begin(run, rate_hz, channels, sample)
            assert self._file is not None
            self._file.writeframes(self._last * missing + data)
            self._raw.flush()
        except OSError as error:
            raise PhonokitError(
                f"{error.filename or self.files[-1][0]} cannot be written: {error.strerror}. Choose another place."
            ) from error
        self._next, self._last = sample + len(data) // frame_bytes, data[-frame_bytes:] or bytes(frame_bytes)
        return missing

    def close(self) -> None:
        self._file = None
        self._stack.close()

    def _begin(self, run: int, rate_hz: int, channels: int, sample: int) -> int:
        self.close()
        path = self._name(len(self.files))
        self._raw = self._stack.enter_context(path.open("wb"))
        self._file = self._stack.enter_context(wave.open(self._raw, "wb"))  # noqa: SIM115
        self._file.setparams((channels, 2, rate_hz, 0, "NONE", ""))
        self._shape = run, rate_hz, channels
        self.files.append((path, sample))
        return 0
