"""The host against the real runtime in a thread, and against devices that misbehave."""

import json
import os
import struct
import threading
import tty

import pytest

import phonokit
from phonokit import DeviceError
from phonokit.link.connection import Connection
from phonokit.link.devices import open_port
from phonokit.link.ports import Port
from phonokit.verification.comparison import Comparison
from phonokit_core import events
from phonokit_core.wire import frames, link, messages
from phonokit_device.app.boards.linux import Board
from phonokit_device.app.boards.linux.ports import Descriptors
from phonokit_device.app.runtime import Runtime


@pytest.fixture
def port_path(tmp_path):
    near, far = os.openpty()
    tty.setraw(far)
    os.write(near, b"ets Jun  8 2016 rst:0x1 (POWERON_RESET)\r\n")
    thread = threading.Thread(target=Runtime(Board([Descriptors(near, near)], str(tmp_path))).serve, daemon=True)
    thread.start()
    yield os.ttyname(far)
    os.close(far)
    thread.join()
    os.close(near)


def test_a_runtime_on_a_serial_port_verifies(port_path):
    assert phonokit.verify(phonokit.simulate_wearer(2).sound, port_path, rate=1000).identical


def test_a_port_in_use_is_reported_as_such(port_path):
    with open_port(port_path), pytest.raises(DeviceError, match="in use"), open_port(port_path):
        pass


@pytest.mark.parametrize(
    ("kind", "payload", "message"),
    [
        (messages.SOUND, b"\0\0", "No plan is running"),
        (messages.LOAD, b"nothing", "nothing"),
        (99, b"", "know"),
    ],
)
def test_the_runtime_explains_a_wrong_message(port_path, kind, payload, message):
    with open_port(port_path) as port, pytest.raises(DeviceError, match=message):
        list(Connection(port, "board").request(kind, payload, messages.FINISHED))


class Greeter(Port):
    """Answers HELLO in the given version, if any, and nothing else. Each read takes 10 ms of its own clock."""

    def __init__(self, version):
        self._version, self._answer, self._now_s = version, b"", 0

    def now(self):
        return self._now_s

    def write(self, data):
        for frame in frames.Decoder().feed(data):
            if frame.kind == link.HELLO and self._version:
                payload = bytes(frame.payload) + json.dumps({"window": 1}).encode()
                self._answer = frames.encode(link.WELCOME, 0, 0, payload, self._version)

    def read(self):
        answer, self._answer, self._now_s = self._answer, b"", self._now_s + 0.01
        return answer


@pytest.mark.parametrize(
    ("version", "message"), [(None, "does not answer"), (2, "protocol 2"), (1, "stopped answering")]
)
def test_a_silent_or_foreign_device_is_explained(version, message):
    with pytest.raises(DeviceError, match=message):
        Connection(Greeter(version), "board").load("track", b"plan", trace=False)


class Starting(Greeter):
    """Hears nothing for its first 3.5 s, and notes all that it is sent."""

    def __init__(self):
        super().__init__(frames.VERSION)
        self.written = b""

    def write(self, data):
        self.written += data
        if self.now() > 3.5:
            super().write(data)


def test_a_board_that_is_starting_is_not_flooded():
    Connection(port := Starting(), "board")
    assert len(port.written) < 2 * frames.WIDEST_PAYLOAD


def test_no_frame_outgrows_the_input_buffer_that_a_board_names(port_path, monkeypatch):
    describe = Board.describe
    monkeypatch.setattr(Board, "describe", lambda board: describe(board) | {"input_bytes": 259})
    with open_port(port_path) as port:
        write, sizes = port.write, []
        monkeypatch.setattr(port, "write", lambda data: sizes.append(len(data) * any(data)) or write(data))
        device = phonokit.Device("board", Connection(port, "board"))
        phonokit.configure(device, {"profile": "belt"})
    assert max(sizes) == 259
    assert sizes.count(259) > 100


def trace(*values):
    return messages.TRACE, struct.pack(f"{messages.TRACE_HEAD}{len(values)}i", 0, 1, *values)


def beat(s1_ms):
    return messages.EVENT, events.encode(events.Beat(s1_ms, None, None, 90, None))


@pytest.mark.parametrize(
    ("received", "where"),
    [
        ([trace(1, 2), trace(3), beat(5)], None),
        ([trace(1, 2), trace(4), beat(6)], ("filter", 2, 3, 4)),
        ([trace(1, 2), beat(5)], ("filter", 2, 3, None)),
        ([trace(1, 2, 3, 4), beat(5)], ("filter", 3, None, 4)),
        ([trace(1, 2, 3), beat(6)], ("events", 0)),
        ([trace(1, 2, 3)], ("events", 0)),
        ([trace(1, 2, 3), beat(5), beat(9)], ("events", 1)),
    ],
)
def test_wrong_missing_and_extra_values_all_count_as_different(received, where):
    comparison = Comparison()
    comparison.stages = [("filter", 10)]
    comparison.expect_trace(0, 1, [1, 2, 3])
    comparison.expect_events([events.decode(beat(5)[1])])
    comparison.check(received)
    comparison.close()
    found = comparison.mismatch
    assert (found and (found.stage, found.sample, found.reference, found.device)[: len(where)]) == where
