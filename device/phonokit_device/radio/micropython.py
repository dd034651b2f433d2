"""The radio on MicroPython's `bluetooth`. Its interrupt only records what happened."""

from phonokit_core import gatt
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames
from phonokit_device.radio import NOTIFY, READ, WRITE, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT, _DISCONNECT, _WRITTEN, _MTU_EXCHANGED, _SET_SECRET = 1, 2, 3, 21, 30
_FLAG_READ, _FLAGS_WRITE, _FLAG_NOTIFY, _FLAG_WRITE_ENCRYPTED = 0x02, 0x0C, 0x10, 0x1000
_NO_KEYS_NO_DISPLAY = 3
_MTU = 247
_ADVERTISING_US = 250_000


class Stack(Radio):
    def __init__(self, board: "Any", settings: "dict[str, Any]", identity: "bytes | None") -> None:
        super().__init__(board, settings, identity)
        try:
            import bluetooth
        except ImportError:
            raise PhonokitError("This firmware has no Bluetooth. Set bluetooth=off, or install one that has.") from None
        services = self.services()
        self._central: int | None = None
        self._written = self._advertising = False
        self._ble = ble = bluetooth.BLE()
        ble.irq(self._interrupt)
        ble.active(True)
        ble.config(gap_name=settings["name"], mtu=_MTU)
        writing = _FLAGS_WRITE
        if settings["encryption"] and hasattr(ble, "gap_pair"):
            ble.config(le_secure=True, bond=False, mitm=False, io=_NO_KEYS_NO_DISPLAY)
            writing |= _FLAG_WRITE_ENCRYPTED
        flags = {READ: _FLAG_READ, NOTIFY: _FLAG_NOTIFY, READ | NOTIFY: _FLAG_READ | _FLAG_NOTIFY, WRITE: writing}
        table = [
            (bluetooth.UUID(uuid), [(bluetooth.UUID(row[0]), flags[row[1]]) for row in rows]) for uuid, rows in services
        ]
        self._handles: dict[int | str, int] = {}
        for (_, rows), handles in zip(services, ble.gatts_register_services(table)):
            for (uuid, kind, value), handle in zip(rows, handles):
                ble.gatts_write(handle, value)
                if kind != READ:
                    self._handles[uuid] = handle
        ble.gatts_set_buffer(self._handles[gatt.TO_DEVICE], frames.MAX_PAYLOAD + 16 * frames.OVERHEAD, True)
        self._advert = _field(0x01, b"\x06") + _field(0x21, bytes(bluetooth.UUID(gatt.SERVICE)) + self._id)
        if settings["heart_rate_service"]:
            self._advert += _field(0x02, bytes(bluetooth.UUID(gatt.HEART_RATE)))

    def close(self) -> None:
        self._ble.active(False)

    def _interrupt(self, event: int, data: "Any") -> "Any":
        if event == _WRITTEN:
            self._written = True
        elif event in (_CONNECT, _DISCONNECT):
            self._central = data[0] if event == _CONNECT else None
            self._payload_size, self._advertising = gatt.SMALLEST_PAYLOAD, False
            self.visits += 1
        elif event == _MTU_EXCHANGED:
            self._payload_size = data[1] - 3
        return True if event == _SET_SECRET else None  # Nothing is bonded, so no secret needs keeping.

    def _tend(self) -> None:
        """Advertising stops with a connection, so there is never a second central."""
        if self._central is None and not self._advertising:
            self._advertising = True
            self._ble.gatts_read(self._handles[gatt.TO_DEVICE])  # What the last one left.
            try:
                self._ble.gap_advertise(
                    _ADVERTISING_US, self._advert, resp_data=_field(0x09, self.settings["name"].encode())
                )
            except OSError:
                self._advertising = False

    def _receive(self) -> bytes:
        if not self._written:
            return b""
        self._written = False
        return bytes(self._ble.gatts_read(self._handles[gatt.TO_DEVICE]))

    def _notify(self, uuid: "int | str", data: "Any") -> bool:
        central = self._central
        try:
            if uuid == gatt.BATTERY_LEVEL:
                self._ble.gatts_write(self._handles[uuid], data, True)
            elif central is not None:
                self._ble.gatts_notify(central, self._handles[uuid], data)
        except OSError:  # Its buffers are full, or the central has just left.
            return False
        return True


def _field(kind: int, value: bytes) -> bytes:
    return bytes((len(value) + 1, kind)) + value
