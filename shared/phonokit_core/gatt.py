"""What a wearable offers over Bluetooth: the UUIDs, and the standard Heart Rate Measurement."""

import struct

from phonokit_core.errors import PhonokitError

# phonokit's own service carries the wire protocol. A wearable advertises its id as this service's data.
SERVICE = "7f3a0001-5c1e-4b8d-9a62-3d0e8c41b7a5"
TO_DEVICE = "7f3a0002-5c1e-4b8d-9a62-3d0e8c41b7a5"
FROM_DEVICE = "7f3a0003-5c1e-4b8d-9a62-3d0e8c41b7a5"

HEART_RATE, MEASUREMENT, SENSOR_LOCATION = 0x180D, 0x2A37, 0x2A38
BATTERY, BATTERY_LEVEL = 0x180F, 0x2A19
DEVICE_INFORMATION, MODEL, SERIAL_NUMBER, FIRMWARE, MANUFACTURER = 0x180A, 0x2A24, 0x2A25, 0x2A26, 0x2A29

SMALLEST_PAYLOAD = 20  # At an MTU of 23.
MOST_INTERVALS = (SMALLEST_PAYLOAD - 2) // 2
_WIDE_RATE, _CONTACT, _KNOWS_CONTACT, _ENERGY, _INTERVALS = 1, 2, 4, 8, 16


def long_uuid(uuid: "int | str") -> str:
    return uuid if isinstance(uuid, str) else f"{uuid:08x}-0000-1000-8000-00805f9b34fb"


def advertised(kind: int, value: bytes) -> bytes:
    """One field of an advertisement."""
    return bytes((len(value) + 1, kind)) + value


def encode_measurement(bpm: int, contact: bool, intervals_ms: "list[int]") -> bytes:
    """A rate of 0 is the standard's way to give none."""
    flags = _KNOWS_CONTACT | (_CONTACT if contact else 0) | (_INTERVALS if intervals_ms else 0)
    intervals = [(interval_ms * 1024 + 500) // 1000 for interval_ms in intervals_ms]
    return struct.pack("<BB" + "H" * len(intervals), flags, min(bpm, 255), *intervals)


def decode_measurement(data: bytes) -> "tuple[int, bool | None, list[int]]":
    """From any standard sensor: the rate, whether it has contact (None if unknown), and the intervals in 1/1024 s."""
    flags = data[0] if data else 0
    after_rate = 3 if flags & _WIDE_RATE else 2
    at = after_rate + (2 if flags & _ENERGY else 0)
    if len(data) < at:
        raise PhonokitError("The sensor sent a heart rate that was cut short. Check that it follows the standard.")
    count = (len(data) - at) // 2 if flags & _INTERVALS else 0
    contact = bool(flags & _CONTACT) if flags & _KNOWS_CONTACT else None
    return int.from_bytes(data[1:after_rate], "little"), contact, list(struct.unpack_from(f"<{count}H", data, at))
