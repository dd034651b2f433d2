"""The radio on MicroPython's `bluetooth`, whose stack is NimBLE on an ESP32 and BTstack on a Pico W.

Its interrupt only records what happened, and allocates nothing: after one exception it would never be called again.

NimBLE refuses a notification when its buffers are full. BTstack takes it, queues it in the heap, and says nothing. Only
the heap shows that, and measuring the heap is slow. So once BTstack may hold `_BACKLOG_BYTES`, the radio waits, and
sends one notification as a probe: if the heap does not grow by it, the queue is empty. If it does, the wait doubles.
"""

import gc

from phonokit_core import gatt
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import frames
from phonokit_device.app.radio import NOTIFY, READ, WRITE, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer
    from phonokit_core.wire.cipher import Cbc
    from phonokit_device.app.radio import Service
    from phonokit_device.protocols import Board, Config

_CONNECT, _DISCONNECT, _WRITTEN, _MTU_EXCHANGED, _SET_SECRET = 1, 2, 3, 21, 30
_FLAG_READ, _FLAGS_WRITE, _FLAG_NOTIFY, _FLAG_WRITE_ENCRYPTED = 0x02, 0x0C, 0x10, 0x1000
_NO_KEYS_NO_DISPLAY = 3
_MTU = 247
_ADVERTISING_US = 250_000
_CBC = 2
_BACKLOG_BYTES = 2048
_QUEUED_OVERHEAD = 48  # The most heap that BTstack takes for a notification, apart from its data.
_FIRST_WAIT_MS, _LONGEST_WAIT_MS = 40, 10_000  # So a central that takes nothing for about 20 s is disconnected.


class Stack(Radio):
    def __init__(self, board: "Board", settings: "Config", identity: "bytes | None") -> None:
        try:
            import bluetooth
        except ImportError:
            raise PhonokitError("This firmware has no Bluetooth. Set bluetooth=off, or install one that has.") from None
        self._ble = bluetooth.BLE()
        self._is_nimble = hasattr(self._ble, "gap_pair")  # The rp2 port builds BTstack without pairing.
        super().__init__(board, settings, identity, _find_aes(), self._is_nimble)
        self._central: int | None = None
        self._written = self._advertising = False
        self._mtu_payload = gatt.SMALLEST_PAYLOAD
        self._backlog, self._wait_ms, self._notified_ms = 0, _FIRST_WAIT_MS, 0
        self._handles: dict[int | str, int] = {}
        services = self.services()
        try:
            self._start(services)
        except Exception:
            self.close()
            raise

    def close(self) -> None:
        self._ble.irq(None)  # There is one BLE object for good, and it would keep this one in the heap.
        self._ble.active(False)

    def _start(self, services: "list[Service]") -> None:
        from bluetooth import UUID

        ble, settings = self._ble, self.settings
        ble.irq(self._interrupt)
        ble.active(True)
        ble.config(gap_name=settings["name"], mtu=_MTU)
        writing = _FLAGS_WRITE
        if self.link_encrypted:
            ble.config(le_secure=True, bond=False, mitm=False, io=_NO_KEYS_NO_DISPLAY)
            writing |= _FLAG_WRITE_ENCRYPTED
        flags = {READ: _FLAG_READ, NOTIFY: _FLAG_NOTIFY, READ | NOTIFY: _FLAG_READ | _FLAG_NOTIFY, WRITE: writing}
        table = [(UUID(uuid), [(UUID(row[0]), flags[row[1]]) for row in rows]) for uuid, rows in services]
        for (_, rows), handles in zip(services, ble.gatts_register_services(table)):
            for (uuid, kind, value), handle in zip(rows, handles):
                ble.gatts_write(handle, value)
                if kind != READ:
                    self._handles[uuid] = handle
        ble.gatts_set_buffer(self._handles[gatt.TO_DEVICE], frames.MAX_PAYLOAD + 16 * frames.OVERHEAD, True)
        self._advert = gatt.advertised(0x01, b"\x06") + gatt.advertised(0x21, bytes(UUID(gatt.SERVICE)) + self._id)
        if settings["heart_rate_service"]:
            self._advert += gatt.advertised(0x02, bytes(UUID(gatt.HEART_RATE)))

    def _interrupt(self, event: int, data: "tuple[int, ...]") -> "bool | None":
        if event == _WRITTEN:
            self._written = True
        elif event == _CONNECT:
            # BTstack advertises again by itself, so only here is it certain that the last central's bytes are dropped.
            self._ble.gatts_write(self._handles[gatt.TO_DEVICE], b"")
            self._central = data[0]
            self.connections += 1
        elif event == _DISCONNECT:
            self._central, self._advertising = None, False
            self._payload_size = self._mtu_payload = gatt.SMALLEST_PAYLOAD
            self._backlog, self._wait_ms = 0, _FIRST_WAIT_MS
            self.connections += 1
        elif event == _MTU_EXCHANGED:
            self._payload_size = self._mtu_payload = data[1] - 3
        return True if event == _SET_SECRET else None  # Nothing is bonded, so no secret needs keeping.

    def _keep_advertising(self) -> None:
        """Advertising stops with a connection, so there is never a second central."""
        if self._central is None and not self._advertising:
            self._advertising = True
            try:
                self._ble.gap_advertise(
                    _ADVERTISING_US, self._advert, resp_data=gatt.advertised(0x09, self.settings["name"].encode())
                )
            except OSError:
                self._advertising = False

    def _receive(self) -> bytes:
        if not self._written:
            return b""
        self._written = False
        return bytes(self._ble.gatts_read(self._handles[gatt.TO_DEVICE]))

    def _notify(self, uuid: "int | str", data: "Buffer") -> bool:
        central, handle, has_room = self._central, self._handles[uuid], self._backlog < _BACKLOG_BYTES
        try:
            if uuid == gatt.BATTERY_LEVEL:  # It goes only to a subscriber, so it cannot be a probe.
                self._ble.gatts_write(handle, data, has_room)
            elif central is not None and has_room:
                self._ble.gatts_notify(central, handle, data)
            elif central is not None:
                return self._probe(central, handle, data)
        except OSError:  # Its buffers are full, or the central has just left.
            return False
        if has_room and central is not None and not self._is_nimble:
            self._backlog += len(data) + _QUEUED_OVERHEAD
            self._notified_ms = self._board.now_ms()
        return True

    def _probe(self, central: int, handle: int, data: "Buffer") -> bool:
        now_ms = self._board.now_ms()
        if now_ms - self._notified_ms < self._wait_ms:
            return False
        self._notified_ms = now_ms
        if self._wait_ms > _LONGEST_WAIT_MS:
            self._ble.gap_disconnect(central)
            return False
        before = gc.mem_alloc()  # type: ignore[attr-defined]
        self._ble.gatts_notify(central, handle, data)
        if gc.mem_alloc() == before:  # type: ignore[attr-defined]
            self._backlog, self._wait_ms, self._payload_size = 0, _FIRST_WAIT_MS, self._mtu_payload
        else:  # Further probes are short, since BTstack never frees what is queued when a connection ends.
            self._wait_ms, self._payload_size = 2 * self._wait_ms, gatt.SMALLEST_PAYLOAD
        return True


def _find_aes() -> "Cbc | None":
    """The rp2 and esp32 ports always have it. Others have it only if they were built with TLS."""
    try:
        import cryptolib
    except ImportError:
        return None

    def cbc(key: bytes, iv: "Buffer", blocks: "Buffer", encrypt: bool) -> None:
        aes = cryptolib.aes(key, _CBC, iv)
        (aes.encrypt if encrypt else aes.decrypt)(blocks, blocks)

    return cbc
