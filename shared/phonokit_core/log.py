"""The log's format. docs/internals/storage.md gives the bytes.

A log is a row of segments. A segment is a header and then records, each with its own checksum, and is only ever
appended to. It begins with its run and that run's clock, so it can be read without any other.
"""

import struct
from binascii import crc32

from phonokit_core import events
from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from phonokit_core.events import Event
    from phonokit_core.protocols import Buffer

MAGIC = b"PKLG"
VERSION = 2
MAX_RECORD = 2048
# DAMAGE is never written. Version 1 has UNTIMED_EVENTS in place of EVENTS: its short beats are a byte shorter.
DAMAGE, RUN, CLOCK, UNTIMED_EVENTS, SOUND, MARK, EVENTS = range(7)
LOST, FULL, ENDED, DEAD = range(4)

RUN_HEAD = "<IIQIB"  # Run, boot, first sample, rate, channels. JSON follows.
CLOCK_FIELDS = "<qqQ"  # Unix ms or 0, ms since the boot, and the sample that was next at that moment.
SOUND_HEAD = "<Q"
MARK_FIELDS = "<QIB"  # Sample, count, and what happened there.

_SHORT_BEAT, _SHORT_RATE = 0x80, 0
_SHORT_RATE_FIELDS, _SHORT_RATE_MS = "<IHBB", 10_000
_NO_CONFIDENCE = 127


def header() -> bytes:
    return MAGIC + bytes((VERSION,))


def record(kind: int, payload: bytes) -> bytes:
    data = struct.pack("<BH", kind, len(payload)) + payload
    return data + struct.pack("<I", crc32(data))


def sound_record(sample: int, samples: "Buffer") -> "tuple[bytes, Buffer, bytes]":
    """In three parts, so that a board need not copy its sound."""
    head = struct.pack("<BHQ", SOUND, 8 + len(samples), sample)
    return head, samples, struct.pack("<I", crc32(samples, crc32(head)))


class EventPacker:
    """Gathers the payload of an EVENTS record. Nearly every beat takes five bytes, and a rate of `track` nine."""

    def __init__(self) -> None:
        self._last_ms = 0
        self.payload = b""

    def add(self, event: "Event") -> None:
        entry, last_ms = b"", self._last_ms
        if isinstance(event, events.Beat):
            self._last_ms, step_ms = event.s1_ms, event.s1_ms - last_ms
            systole_ms = 0 if event.s2_ms is None else event.s2_ms - event.s1_ms
            if 0 < step_ms < 4096 and systole_ms < 2048 and event.interval_ms in (None, step_ms):
                confidence = _NO_CONFIDENCE if event.confidence is None else event.confidence
                bits = step_ms << 12 | systole_ms << 1 | (0 if event.interval_ms is None else 1)
                entry = struct.pack(
                    "<BHBB", _SHORT_BEAT | confidence, bits & 0xFFFF, bits >> 16, event.timing_error_ms or 0
                )
        elif isinstance(event, events.Rate):
            start_ms, end_ms, centi_bpm, confidence, reason, contact = event
            if end_ms - start_ms == _SHORT_RATE_MS and contact == (reason,) and confidence is not None:
                entry = bytes((_SHORT_RATE,)) + struct.pack(
                    _SHORT_RATE_FIELDS, start_ms, centi_bpm or 0, confidence, reason
                )
        if not entry:
            entry = events.encode(event)
            entry = bytes((len(entry),)) + entry
        self.payload = (self.payload or struct.pack("<I", last_ms)) + entry


def unpack_events(payload: bytes, kind: int = EVENTS) -> "Iterator[Event]":
    last_ms, at = struct.unpack_from("<I", payload)[0], 4
    while at < len(payload):
        tag = payload[at]
        size = (4 if kind == EVENTS else 3) if tag & _SHORT_BEAT else tag or struct.calcsize(_SHORT_RATE_FIELDS)
        entry, at = payload[at + 1 : at + 1 + size], at + 1 + size
        if tag & _SHORT_BEAT:
            bits, confidence = int.from_bytes(entry[:3], "little"), tag ^ _SHORT_BEAT
            step_ms, systole_ms = bits >> 12, bits >> 1 & 2047
            s1_ms = last_ms + step_ms
            event: Event = events.Beat(
                s1_ms,
                s1_ms + systole_ms if systole_ms else None,
                step_ms if bits & 1 else None,
                None if confidence == _NO_CONFIDENCE else confidence,
                entry[3] or None if kind == EVENTS else None,
            )
        elif tag == _SHORT_RATE:
            start_ms, centi_bpm, confidence, reason = struct.unpack(_SHORT_RATE_FIELDS, entry)
            event = events.Rate(start_ms, start_ms + _SHORT_RATE_MS, centi_bpm or None, confidence, reason, (reason,))
        else:
            event = events.decode(entry)
        if isinstance(event, events.Beat):
            last_ms = event.s1_ms
        yield event


def records(segment: bytes) -> "Iterator[tuple[int, bytes]]":
    """Each record's kind and payload. Bytes that are part of no whole record come as DAMAGE."""
    if segment[:4] == MAGIC and segment[4:5] > bytes((VERSION,)):
        raise PhonokitError(f"The log has format {segment[4]}, and this phonokit reads {VERSION}. Update phonokit.")
    at = good = len(header()) if segment[:4] == MAGIC and segment[4:5] > b"\0" else 0
    while at + 7 <= len(segment):
        kind, length = struct.unpack_from("<BH", segment, at)
        end = at + 3 + length
        if kind and length <= MAX_RECORD and struct.pack("<I", crc32(segment[at:end])) == segment[end : end + 4]:
            if good < at:
                yield DAMAGE, segment[good:at]
            yield kind, segment[at + 3 : end]
            at = good = end + 4
        else:
            at += 1
    if good < len(segment):
        yield DAMAGE, segment[good:]
