"""The real runtimes, behind a line that drops and damages frames in both directions, and breaks halfway."""

from dataclasses import replace

import pytest
from bad_line import BadLine

import phonokit
from phonokit.link.connection import Connection
from phonokit_core.wire import frames, messages

pytestmark = pytest.mark.full


def behind(device, line):
    return replace(device, connection=Connection(line, device.name, retry_s=0.1), instructions_per_tick=None)


@pytest.mark.parametrize("share", [0.01, 0.08])
def test_verify_is_still_identical(device, share):
    line = BadLine(device.connection.port, share, break_after=40_000)
    result = phonokit.verify(phonokit.simulate_wearer(6).sound, behind(device, line), rate=1000)
    assert result.identical, result.mismatch
    assert result.events > 5
    assert line.faults >= 300 * share
    assert line.breaks == 1


def test_a_new_host_gets_through_after_half_a_frame(device):
    port = device.connection.port
    port.write(frames.encode(messages.SOUND, 0, 0, bytes(1000))[:50])
    assert Connection(port, device.name, retry_s=0.2).about == device.about
