"""A port that drops and damages what passes in either direction, and can break once."""

import random

from phonokit.link.ports import Port
from phonokit_core.wire import frames


class BadLine(Port):
    """`share` is of the frames. After `break_after` bytes have come, it is dead until it is opened again."""

    def __init__(self, port, share, break_after=None):
        self._port, self._share, self._rng = port, share, random.Random(1)
        self.break_after, self._broken = break_after, False
        self.received = self.faults = self.breaks = 0

    def read(self):
        if self.break_after is not None and self.received >= self.break_after:
            self.break_after, self._broken, self.breaks = None, True, self.breaks + 1
        if self._broken:
            raise OSError
        self.received += len(data := self._port.read())
        return self._damage(data)

    def write(self, data):
        if self._broken:
            raise OSError
        self._port.write(self._damage(data))

    def reopen(self):
        self._broken = False
        self._port.reopen()

    def _damage(self, data):
        first, *rest = data.split(frames.SYNC)
        return first + b"".join(self._spoil(frames.SYNC + frame) for frame in rest)

    def _spoil(self, frame):
        if self._rng.random() >= self._share:
            return frame
        self.faults += 1
        at = self._rng.randrange(len(frame))
        damaged = frame[:at] + self._rng.choice([b"", b"\x03", b"\x04\n", frames.SYNC]) + frame[at + 1 :]
        return self._rng.choice([b"", damaged, damaged])
