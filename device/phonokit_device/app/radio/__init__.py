"""Bluetooth, as far as it is the same on every stack: the services, the heart rate, and the air as a port.

A stack's module has a subclass, `Stack`. It serves one central at a time, and supplies `Radio`'s last four methods.
"""

from binascii import hexlify

from phonokit_core import __version__, gatt
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames, messages, proofs
from phonokit_device.app.radio.gate import Gate
from phonokit_device.heart_rate import Measurements

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer
    from phonokit_core.wire.cipher import Cbc
    from phonokit_device.app.radio.gate import Unlock
    from phonokit_device.event import Event
    from phonokit_device.protocols import Board, Config

    # A UUID, and its characteristics. Each of those is a UUID, flags and a first value.
    Service = tuple[int | str, list[tuple[int | str, int, bytes]]]

READ, NOTIFY, WRITE = 1, 2, 4
_STALE_MS = 20_000  # A rate that no other has followed for this long is not sent any more.
_BATTERY_S = 60
# Beyond this many frames, or bytes, are only repeats, which the protocol asks for again.
_LONGEST_QUEUE, _QUEUE_BYTES = 10, messages.DEVICE_WINDOW * frames.MAX_PAYLOAD
_LOCATIONS = {"chest": 1, "vest": 1, "earbud": 5}  # The standard's numbers. 0 is "other".


class Radio:
    """`encryption` says what protects the wire protocol:

    - "frames": each is encrypted with the device's key, by the platform's AES, `cbc`. Nobody needs to pair.
    - "link": there is no AES, so the stack demands that a host pairs. Only then is `link_encrypted` true.
    - "missing": neither can be done, so no host is let in.
    - "off": the user has said so.
    """

    wired = False
    window = 1
    problem = ""  # Why it is off the air for now.

    def __init__(
        self, board: "Board", settings: "Config", identity: "bytes | None", cbc: "Cbc | None", can_pair: bool
    ) -> None:
        if not identity:
            raise PhonokitError("Bluetooth needs a key. Run phonokit pair over USB, and then phonokit reset.")
        self._board, self.settings, self._id = board, settings, identity[: proofs.ID_SIZE]
        self.cbc, self.encryption = cbc, "off"
        if settings["encryption"]:
            self.encryption = "frames" if cbc else "link" if can_pair else "missing"
        self.link_encrypted = self.encryption == "link"
        self.connections = self._seen_connections = 0
        self.needs_polling = self.congested = False
        self._payload_size = gatt.SMALLEST_PAYLOAD
        self._inbox = memoryview(b"")
        self._outbox: list[memoryview] = []
        self._measurements = Measurements()
        self._rate_ms = self._sent_ms = self._seconds = 0

    def services(self) -> "list[Service]":
        facts = (
            (gatt.MANUFACTURER, b"phonokit"),
            (gatt.MODEL, str(self._board.describe()["board"])[:40].encode()),
            (gatt.SERIAL_NUMBER, hexlify(self._id)),
            (gatt.FIRMWARE, __version__.encode()),
        )
        services: list[Service] = [
            (gatt.SERVICE, [(gatt.TO_DEVICE, WRITE, b""), (gatt.FROM_DEVICE, NOTIFY, b"")]),
            (gatt.DEVICE_INFORMATION, [(uuid, READ, value) for uuid, value in facts]),
        ]
        if self.settings["heart_rate_service"]:
            place = bytes((_LOCATIONS.get(self.settings["profile"], 0),))
            services.append((gatt.HEART_RATE, [(gatt.MEASUREMENT, NOTIFY, b""), (gatt.SENSOR_LOCATION, READ, place)]))
        if self.settings["battery"]:
            services.append((gatt.BATTERY, [(gatt.BATTERY_LEVEL, READ | NOTIFY, self._battery())]))
        return services

    def gate(self, nonce: bytes, about: "dict[str, object]", on_unlock: "Unlock") -> Gate:
        about.update(id=hexlify(self._id).decode(), encryption=self.encryption)
        return Gate(self.encryption, self.cbc, self._board.now_ms, nonce, about, on_unlock)

    def drop_host(self) -> None:
        """End the host's session, as if it had disconnected."""
        self.connections += 1

    def add_event(self, event: "Event") -> None:
        self._measurements.add(event)
        if event.kind == "rate":
            self._rate_ms = self._board.now_ms()

    def step(self) -> None:
        now_ms = self._board.now_ms()
        if now_ms - self._sent_ms < 1000:
            return
        self._sent_ms, self._seconds = now_ms, (self._seconds + 1) % _BATTERY_S
        if self.settings["heart_rate_service"]:
            if now_ms - self._rate_ms >= _STALE_MS:
                self._measurements.bpm = 0
            self._measurements.send(lambda value: self._notify(gatt.MEASUREMENT, value))
        if self.settings["battery"] and not self._seconds:
            try:
                self._notify(gatt.BATTERY_LEVEL, self._battery())
            except PhonokitError:
                pass  # The last level stands.

    def is_quiet(self) -> bool:
        return False

    def end_frame(self, whole: bool) -> None:
        self.needs_polling |= whole

    def readinto(self, buffer: memoryview, blocking: bool) -> int:
        if self.connections != self._seen_connections:  # Nothing of one central's may reach the next.
            self._seen_connections, self._inbox, self._outbox = self.connections, memoryview(b""), []
            self.needs_polling = self.congested = False
            return 0
        self._keep_advertising()
        self._flush()
        if not len(self._inbox):
            self._inbox = memoryview(self._receive())
        count = min(len(buffer), len(self._inbox))
        buffer[:count], self._inbox = self._inbox[:count], self._inbox[count:]
        return count

    def write(self, data: bytes) -> None:
        if len(self._outbox) < _LONGEST_QUEUE and sum(map(len, self._outbox)) < _QUEUE_BYTES:
            self._outbox.append(memoryview(data))
        self._flush()

    def _flush(self) -> None:
        outbox = self._outbox
        while outbox and self.connections == self._seen_connections:
            size = self._payload_size
            if not self._notify(gatt.FROM_DEVICE, outbox[0][:size]):
                break
            outbox[0] = outbox[0][size:]
            if not len(outbox[0]):
                outbox.pop(0)
        self.congested = bool(outbox)

    def _battery(self) -> bytes:
        source = self.settings["battery"]
        try:
            return bytes((max(0, min(100, self._board.battery_percent(source))),))
        except (ImportError, OSError, ValueError):
            raise PhonokitError(
                f"The battery cannot be read at {source}. Correct the key battery, or empty it."
            ) from None

    def close(self) -> None:
        raise NotImplementedError

    def _notify(self, uuid: "int | str", data: "Buffer") -> bool:
        """False if the stack is busy."""
        raise NotImplementedError

    def _receive(self) -> bytes:
        raise NotImplementedError

    def _keep_advertising(self) -> None:
        raise NotImplementedError
