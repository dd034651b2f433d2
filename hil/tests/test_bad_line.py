"""The real runtimes, behind a line that drops and damages bytes in both directions."""

import random
from dataclasses import replace

import phonokit
from phonokit.connection import Connection
from phonokit_core.wire import frames, messages


class BadLine:
    def __init__(self, port, share):
        self._port, self._share, self._rng = port, share, random.Random(1)
        self.faults = 0

    @property
    def in_waiting(self):
        return self._port.in_waiting

    def read(self, size):
        return self._damage(self._port.read(size))

    def write(self, data):
        return self._port.write(self._damage(data))

    def _damage(self, data):
        if not data or self._rng.random() > self._share * len(data):
            return data
        self.faults += 1
        at = self._rng.randrange(len(data))
        return data[:at] + self._rng.choice([b"", b"\x03", b"\x04\n", frames.SYNC]) + data[at + 1 :]


def test_verify_is_still_identical(device):
    line = BadLine(device.connection._port, 1 / 3000)
    noisy = replace(device, connection=Connection(line, device.name, retry_s=0.1), instructions_per_tick=None)
    result = phonokit.verify(phonokit.simulate_wearer(6).sound, noisy, rate=1000)
    assert result.identical, result.mismatch
    assert result.events > 5
    assert line.faults > 15


def test_a_new_host_gets_through_after_half_a_frame(device):
    port = device.connection._port
    port.write(frames.encode(messages.SOUND, 0, 0, bytes(1000))[:50])
    assert Connection(port, device.name, retry_s=0.2).about == device.about
