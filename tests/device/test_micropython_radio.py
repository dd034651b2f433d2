"""The MicroPython radio on the stand-ins for NimBLE and BTstack, run by CPython on a clock of the test's own."""

import io
import struct
import sys
from base64 import b64encode
from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest

from phonokit_device.app.radio import micropython
from phonokit_hil import stand_ins

SETTINGS = {"name": "belt", "profile": "chest", "heart_rate_service": True, "encryption": True, "battery": "26"}
WRITE_ENCRYPTED = 0x1000
MOST_QUEUED_BYTES = 3200


class Bench:
    """It is the stand-in's `_radio`, and the radio's board. `said` is each record that the stand-in has sent."""

    def __init__(self, monkeypatch, stack):
        self.said, self.ms, self._parts, self._lines, self._sent = [], 0, [], io.BytesIO(), 0
        monkeypatch.setitem(sys.modules, "_radio", self)
        module = ModuleType("bluetooth")
        module.open = lambda path: io.StringIO(stack)
        exec(Path(stand_ins.__file__).with_name("bluetooth.py").read_text(), vars(module))
        monkeypatch.setitem(sys.modules, "bluetooth", module)
        monkeypatch.setattr(micropython, "gc", SimpleNamespace(mem_alloc=lambda: self.ble._queued_bytes))
        monkeypatch.setitem(sys.modules, "cryptolib", object())
        self.ble = module.BLE()

    def start(self, **changes):
        self.radio = micropython.Stack(self, SETTINGS | changes, bytes(36))
        self.run(10)
        return self.radio

    def irq(self, handler):
        self._handler = handler

    def read(self, buffer):
        return self._lines.readinto(buffer)

    def write(self, data):
        self._parts.append(bytes(data))
        if self._parts[-3:-2] == [b"\nradio\n"]:
            word, number, _ = struct.unpack("<10sIH", self._parts[-2])
            self.said.append((word.rstrip(b"\0").decode(), number, self._parts[-1]))

    def now_ms(self):
        return self.ms

    def describe(self):
        return {"board": "Raspberry Pi Pico W with RP2040"}

    def battery_percent(self, source):
        return 80

    def tell(self, word, number=0, data=b""):
        self._lines = io.BytesIO(f"{word} {number} ".encode() + b64encode(data) + b"\n")
        self._handler(None)

    def records(self, word):
        return [record[1:] for record in self.said if record[0] == word]

    def run(self, ms, packet_ms=None, each=lambda: None):
        """The central takes a notification every `packet_ms`, or never. Gives what the radio has read."""
        buffer, read = memoryview(bytearray(100)), b""
        for _ in range(ms // 10):
            self.ms += 10
            if packet_ms and not self.ms % packet_ms and self._sent < len(self.records("notify")):
                self._sent += 1
                self.tell("sent")
            self.radio.step()
            read += buffer[: self.radio.readinto(buffer, False)]
            each()
        return read

    def connect(self, mtu=23):
        self.tell("connect", 64)
        self.tell("mtu", mtu)
        self.run(10)

    def most_queued_bytes(self):
        return max(number for number, _ in self.records("queued"))


@pytest.fixture
def btstack(monkeypatch):
    return Bench(monkeypatch, "btstack")


@pytest.fixture(params=["btstack", "nimble"])
def bench(monkeypatch, request):
    return Bench(monkeypatch, request.param)


@pytest.mark.parametrize(
    ("stack", "has_aes", "wanted", "encryption"),
    [
        ("btstack", True, True, "frames"),
        ("nimble", True, True, "frames"),
        ("nimble", False, True, "link"),
        ("btstack", False, True, "missing"),
        ("nimble", False, False, "off"),
        ("btstack", True, False, "off"),
    ],
)
def test_pairing_is_demanded_only_where_frames_cannot_be_encrypted(monkeypatch, stack, has_aes, wanted, encryption):
    bench = Bench(monkeypatch, stack)
    monkeypatch.setitem(sys.modules, "cryptolib", object() if has_aes else None)
    radio = bench.start(encryption=wanted)
    demanded = str(WRITE_ENCRYPTED | 0x0C).encode() in bench.records("services")[0][1]
    assert radio.encryption == encryption
    assert radio.link_encrypted == demanded == (encryption == "link")


@pytest.mark.parametrize("mtu", [23, 247])
def test_a_slow_central_gets_every_byte_in_order_at_half_its_pace_or_more(bench, mtu):
    radio, data = bench.start(), bytes(range(250)) * (mtu // 3)
    bench.connect(mtu)
    radio.write(data)
    bench.run(2 * 30 * len(data) // (mtu - 3), packet_ms=30)
    assert b"".join(piece for handle, piece in bench.records("notify") if handle == 1) == data
    assert not bench.records("disconnect")


@pytest.mark.parametrize("mtu", [23, 247])
def test_btstack_holds_little_for_a_central_that_takes_nothing(btstack, mtu):
    radio = btstack.start()
    btstack.connect(mtu)
    btstack.run(15_000, each=lambda: radio.write(bytes(1000)))
    assert radio.congested
    assert 0 < btstack.most_queued_bytes() < MOST_QUEUED_BYTES


def test_the_heart_rate_and_battery_do_not_fill_the_heap_and_a_deaf_central_is_dropped(btstack):
    btstack.start()
    btstack.connect()
    btstack.run(100_000)
    assert 0 < (queued := btstack.most_queued_bytes()) < MOST_QUEUED_BYTES
    assert btstack.records("disconnect")
    btstack.run(200_000)  # Even if it does not leave.
    assert btstack.most_queued_bytes() == queued


def test_a_central_that_keeps_up_gets_every_heart_rate(bench):
    bench.start(battery="")
    bench.connect()
    bench.run(100_000, packet_ms=50)
    assert len(bench.records("notify")) == 100


def test_the_next_central_starts_with_an_empty_queue_and_inbox(btstack):
    radio = btstack.start(heart_rate_service=False)
    btstack.connect(247)
    btstack.run(5000, each=lambda: radio.write(bytes(1000)))
    btstack.tell("written", 0, b"left behind")
    btstack.tell("disconnect", 64)
    btstack.tell("connect", 65)  # Before the runtime has looked, since BTstack advertises by itself.
    btstack.tell("written", 0, b"hello")
    assert btstack.run(30) == b"hello"
    radio.write(bytes(range(30)))
    assert btstack.records("notify")[-2:] == [(1, bytes(range(20))), (1, bytes(range(20, 30)))]


def test_a_start_that_fails_turns_the_stack_off_again(bench, monkeypatch):
    def no_room(*arguments):
        raise MemoryError

    monkeypatch.setattr(bench.ble, "gatts_set_buffer", no_room)
    with pytest.raises(MemoryError):
        bench.start()
    assert (bench.ble._active, bench.ble._handler) == (False, None)
