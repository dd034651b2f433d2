"""CircuitPython's hardware modules, with the limits that its ports' source has. They run under CPython and MicroPython.

The board's clock is virtual. It moves only while the board sleeps or records, and then no faster than real time unless
a host is taking its sound. So a slow host loses nothing, and the holes between blocks are the same on any computer.
"""

import select
from array import array

UID = b"\xc0\xff\xee\x01"
BETWEEN_BLOCKS_US = 3000  # An assumption: what the interpreter takes to send a block.
# By the name of the chip: `sys.platform`, and the modules that its port has.
CHIPS = {
    "nRF52840": ("nRF52840", ("audiobusio",)),
    "rp2040": ("RP2040", ("audiobusio", "analogbufio")),
    "ESP32S3": ("Espressif", ("audiobusio", "analogbufio")),
    "ESP32S2": ("Espressif", ("audiobusio", "analogbufio")),
}
_ESP_PDM_BUFFER = 1440  # Samples that its DMA keeps while no one reads.
_ESP_ADC_FRAME = 256  # Its driver hands over whole frames, and drops what was not asked for.


class Module:
    def __init__(self, **members):
        for name, value in members.items():
            setattr(self, name, value)


class Pin:
    def __init__(self, name, analogue=False):
        self.name, self.analogue, self.claimed = name, analogue, False


class Serial:
    """`readinto` waits for the whole buffer, unless the timeout is 0."""

    timeout = write_timeout = None

    def __init__(self, source, sink):
        self._source, self._sink, self._byte = source, sink, bytearray(1)
        self._poll = select.poll()
        self._poll.register(source, select.POLLIN)
        self.written = False

    @property
    def in_waiting(self):
        return self.wait(0)

    def wait(self, ms):
        return len(self._poll.poll(ms))

    def readinto(self, buffer):
        count = 0
        while count < len(buffer) and (self.timeout != 0 or self.in_waiting):
            self._source.readinto(self._byte)
            buffer[count], count = self._byte[0], count + 1
        return count

    def write(self, data):
        self.written = True
        return self._sink.write(data)


class Hardware:
    """`sound(us)` is the signed 16-bit level at the microphone. With no `serial`, time passes at once."""

    def __init__(self, chip, serial=None, sound=None):
        self.chip, self.serial, self.sound = chip, serial, sound
        self.platform, self.us = CHIPS[chip][0], 0

    def modules(self, reset=None):
        pins = {name: Pin(name, name == "A0") for name in ("A0", "D5", "MICROPHONE_CLOCK", "MICROPHONE_DATA")}
        audio = {
            "audiobusio": Module(PDMIn=lambda *pins, **options: PDMIn(self, *pins, **options)),
            "analogbufio": Module(BufferedIn=lambda *pins, **options: BufferedIn(self, *pins, **options)),
        }
        found = {name: audio[name] for name in CHIPS[self.chip][1]}
        found.update(
            board=Module(board_id="stand-in", **pins),
            microcontroller=Module(cpu=Module(uid=bytearray(UID)), reset=reset),
            supervisor=Module(runtime=Module(autoreload=True)),
            time=Module(monotonic_ns=lambda: 1000 * self.us, sleep=lambda seconds: self.spend(round(seconds * 1e6))),
            usb_cdc=Module(data=self.serial),
        )
        return found

    def spend(self, us):
        self.us += us
        if self.serial:
            self.serial.wait(0 if self.serial.written else us // 1000)
            self.serial.written = False

    def fill(self, buffer, count, first_us, rate_hz, convert):
        levels = (self.sound(first_us + at * 1_000_000 // rate_hz) for at in range(count))
        buffer[:count] = array("H", (convert(level) for level in levels))


class _Input:
    def _claim(self, *pins):
        for pin in pins:
            if not isinstance(pin, Pin):
                raise TypeError("pin must be of type Pin, not " + type(pin).__name__)
            if pin.claimed:
                raise ValueError(pin.name + " in use")
        self._pins = pins
        for pin in pins:
            pin.claimed = True

    def _check(self):
        if not self._pins:
            raise ValueError("Object has been deinitialized and can no longer be used.")

    def deinit(self):
        for pin in self._pins:
            pin.claimed = False
        self._pins = ()


class PDMIn(_Input):
    """Most ports record only during a call, and give unsigned samples and their number.

    The nRF52840's 16 kHz is 32 MHz / 31 / 64. Espressif's never stops, and gives signed samples and their bytes.
    """

    def __init__(self, hardware, clock_pin, data_pin, *, sample_rate=16000, bit_depth=8):
        if hardware.chip == "ESP32S2":
            raise NotImplementedError("PDMIn")
        if hardware.chip == "nRF52840" and (sample_rate, bit_depth) != (16000, 16):
            raise ValueError("only sample_rate=16000 and bit_depth=16 are supported")
        if 64 * sample_rate < 1_000_000:
            raise ValueError("sampling rate out of range")
        self._claim(clock_pin, data_pin)
        self._hardware, self._rate_hz = hardware, 16129 if hardware.chip == "nRF52840" else sample_rate
        self._unread_us = hardware.us
        hardware.spend(110_000)

    def record(self, buffer, count):
        self._check()
        if count > len(buffer):
            raise ValueError("Destination capacity is smaller than destination_length.")
        hardware, length_us = self._hardware, count * 1_000_000 // self._rate_hz
        hardware.us += BETWEEN_BLOCKS_US
        if hardware.platform != "Espressif":
            hardware.fill(buffer, count, hardware.us, self._rate_hz, lambda level: level + 32768)
            hardware.spend(length_us)
            return count
        first_us = max(self._unread_us, hardware.us - _ESP_PDM_BUFFER * 1_000_000 // self._rate_hz)
        hardware.fill(buffer, count, first_us, self._rate_hz, lambda level: level & 65535)
        self._unread_us = first_us + length_us
        hardware.spend(max(0, self._unread_us - hardware.us))
        return 2 * count


class BufferedIn(_Input):
    """It records only during a call, with 12 bits. A block ends early at a failed conversion, as `good` says."""

    good = None

    def __init__(self, hardware, pin, *, sample_rate):
        if isinstance(pin, Pin) and not pin.analogue:
            raise ValueError("Invalid pin")
        if sample_rate < 733:
            raise ValueError("sample_rate must be 733-500000")
        self._claim(pin)
        self._hardware, self._rate_hz = hardware, sample_rate

    def readinto(self, buffer):
        self._check()
        hardware, count = self._hardware, len(buffer)
        hardware.us += BETWEEN_BLOCKS_US
        hardware.fill(buffer, count, hardware.us, self._rate_hz, lambda level: (level + 32768) & 0xFFF0)
        taken = count + -count % _ESP_ADC_FRAME if hardware.platform == "Espressif" else count
        hardware.spend(taken * 1_000_000 // self._rate_hz)
        return count if self.good is None else self.good
