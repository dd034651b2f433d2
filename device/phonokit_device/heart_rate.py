"""Bluetooth's standard Heart Rate service, which watches and fitness apps read."""

from phonokit_core import gatt
from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from phonokit_device.event import Event

_DISCONNECT = 2
_FLAG_READ, _FLAG_NOTIFY = 0x02, 0x10
_ADVERTISING_US = 250_000
_LONGEST_NAME = 29  # Bytes, in a scan response.


class Measurements:
    """Turns events into values of the Heart Rate Measurement characteristic, for any Bluetooth stack."""

    def __init__(self) -> None:
        self.bpm = 0  # The standard's way to give no rate.
        self.intervals_ms: list[int] = []  # Those that are still to be sent.

    def add(self, event: "Event") -> None:
        if event.kind == "rate":
            self.bpm = int(2 * (event.bpm or 0) + 1) // 2
        elif event.kind == "beat" and event.trusted and event.interval_ms:
            self.intervals_ms = self.intervals_ms[-5 * gatt.MOST_INTERVALS :] + [event.interval_ms]

    def send(self, notify: "Callable[[bytes], object]") -> None:
        """Calls `notify` with the next value. Unless that gives False, the value's intervals count as sent."""
        intervals_ms = self.intervals_ms if self.bpm else []
        if notify(gatt.encode_measurement(self.bpm, bool(self.bpm), intervals_ms[: gatt.MOST_INTERVALS])) is not False:
            self.intervals_ms = intervals_ms[gatt.MOST_INTERVALS :]


class HeartRateService:
    """Registers the service with MicroPython's `bluetooth`, and advertises it under `name`.

    A stack takes all its services at once, and has one handler for its events. So give your own as `services` and
    `irq`, in the forms that `gatts_register_services` and `BLE.irq` take. `handles` are then those of your services.
    """

    def __init__(
        self, name: str = "phonokit", services: "Iterable[object]" = (), irq: "Callable[..., object] | None" = None
    ) -> None:
        try:
            import bluetooth
        except ImportError:
            raise PhonokitError("This firmware has no module bluetooth. Use a board with a radio.") from None
        if not 0 < len(name.encode()) <= _LONGEST_NAME:
            raise PhonokitError("A Bluetooth name has 1 to 29 bytes. Choose another.")
        self.ble, self._name, self._irq, self._measurements = bluetooth.BLE(), name, irq, Measurements()
        self.ble.irq(self._interrupt)
        self.ble.active(True)
        self.ble.config(gap_name=name)
        uuid = bluetooth.UUID(gatt.HEART_RATE)
        rows = (bluetooth.UUID(gatt.MEASUREMENT), _FLAG_NOTIFY), (bluetooth.UUID(gatt.SENSOR_LOCATION), _FLAG_READ)
        handles = self.ble.gatts_register_services(((uuid, rows),) + tuple(services))
        (self._measurement, location), self.handles = handles[0], handles[1:]
        self.ble.gatts_write(location, b"\0")  # "Other".
        self._advert = gatt.advertised(0x01, b"\x06") + gatt.advertised(0x02, bytes(uuid))
        self._advertise()

    def update(self, event: "Event") -> None:
        """Give it every event. With each rate, it notifies that and the intervals that have come since the last."""
        self._measurements.add(event)
        if event.kind == "rate":
            for _ in range(1 + max(0, len(self._measurements.intervals_ms) - 1) // gatt.MOST_INTERVALS):
                self._measurements.send(self._notify)

    def _notify(self, value: bytes) -> bool:
        try:
            self.ble.gatts_write(self._measurement, value, True)
        except OSError:  # The stack's buffers are full.
            return False
        return True

    def _advertise(self) -> None:
        self.ble.gap_advertise(_ADVERTISING_US, self._advert, resp_data=gatt.advertised(0x09, self._name.encode()))

    def _interrupt(self, event: int, data: object) -> object:
        if event == _DISCONNECT:
            try:
                self._advertise()
            except OSError:  # After one exception, this handler would never be called again.
                pass
        return self._irq(event, data) if self._irq else None
