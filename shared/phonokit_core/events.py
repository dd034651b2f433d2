"""What a method reports, and the bytes that carry it. Times are milliseconds from the first sample."""

import struct
from collections import namedtuple

# `s2_ms` is None when no S2 was heard. `interval_ms` is the time since the beat before, or None if a beat or some
# sound may be missing in between. `confidence` is in percent, or None from a method that has none.
# `timing_error_ms` is the likely error of `s1_ms`, from 1 to 255, or None from a method that does not estimate it.
Beat = namedtuple("Beat", ("s1_ms", "s2_ms", "interval_ms", "confidence", "timing_error_ms"))

# A beat as it is first heard, with a provisional rate or None. It is never logged.
Heard = namedtuple("Heard", ("s1_ms", "centi_bpm"))

# `centi_bpm` is None exactly when `reason` is not GOOD. `contact` holds one state for each channel.
Rate = namedtuple("Rate", ("start_ms", "end_ms", "centi_bpm", "confidence", "reason", "contact"))

# An ECG's R peak. `interval_ms` is as for a beat.
RPeak = namedtuple("RPeak", ("time_ms", "interval_ms"))

# The next samples of a denoiser's output: interleaved little-endian int16, at 2 kHz.
Sound = namedtuple("Sound", ("samples",))

# A classifier's verdict on one segment of one stethoscope. `scores` has each label's, in ten-thousandths, and is empty
# exactly when `reason` is not GOOD.
Scores = namedtuple("Scores", ("start_ms", "end_ms", "channel", "cycles", "reason", "scores"))

TYPE_CHECKING = False
if TYPE_CHECKING:
    Event = Beat | Heard | Rate | RPeak | Sound | Scores

# States of a channel, which are also the reasons for no reading. Their numbers are part of the wire format.
GOOD, NO_HEART, POOR_SEAL, LOST_CONTACT, CLIPPED, SILENT, TOO_SHORT, ARTEFACT = range(8)
STATE_NAMES = ("good", "no heart", "poor seal", "lost contact", "clipped", "silent", "too short", "artefact")

TRUSTED_PERCENT = 40  # A beat with less confidence gives no interval.

_BEAT, _RATE, _R_PEAK, _SOUND, _SCORES, _HEARD = range(1, 7)
_NO_CONFIDENCE = 255
_BEAT_FORMAT = "<BqHHB"  # Its timing error follows, if it has one.
_RATE_FORMAT = "<BqIHBB"
_R_PEAK_FORMAT = _HEARD_FORMAT = "<BqH"
_SCORES_FORMAT = "<BqHBBB"


def encode(event: "Event") -> bytes:
    if isinstance(event, Sound):
        return bytes((_SOUND,)) + event.samples
    if isinstance(event, RPeak):
        return struct.pack(_R_PEAK_FORMAT, _R_PEAK, event.time_ms, event.interval_ms or 0)
    if isinstance(event, Heard):
        return struct.pack(_HEARD_FORMAT, _HEARD, event.s1_ms, event.centi_bpm or 0)
    if isinstance(event, Scores):
        layout, length_ms = _SCORES_FORMAT + "H" * len(event.scores), event.end_ms - event.start_ms
        return struct.pack(layout, _SCORES, event.start_ms, length_ms, *(event[2:5] + event.scores))
    confidence = _NO_CONFIDENCE if event.confidence is None else event.confidence
    if isinstance(event, Beat):
        systole_ms = 0 if event.s2_ms is None else event.s2_ms - event.s1_ms
        head = struct.pack(_BEAT_FORMAT, _BEAT, event.s1_ms, systole_ms, event.interval_ms or 0, confidence)
        return head + bytes((event.timing_error_ms,)) if event.timing_error_ms else head
    start_ms, end_ms, centi_bpm, _, reason, contact = event
    head = struct.pack(_RATE_FORMAT, _RATE, start_ms, end_ms - start_ms, centi_bpm or 0, confidence, reason)
    return head + bytes(contact)


def decode(data: bytes) -> "Event":
    if data[0] == _SOUND:
        return Sound(bytes(data[1:]))
    if data[0] == _R_PEAK:
        _, time_ms, interval_ms = struct.unpack(_R_PEAK_FORMAT, data)
        return RPeak(time_ms, interval_ms or None)
    if data[0] == _HEARD:
        _, s1_ms, centi_bpm = struct.unpack(_HEARD_FORMAT, data)
        return Heard(s1_ms, centi_bpm or None)
    if data[0] == _SCORES:
        count = (len(data) - struct.calcsize(_SCORES_FORMAT)) // 2
        _, start_ms, length_ms, channel, cycles, reason, *scores = struct.unpack(_SCORES_FORMAT + "H" * count, data)
        return Scores(start_ms, start_ms + length_ms, channel, cycles, reason, tuple(scores))
    if data[0] == _BEAT:
        _, s1_ms, systole_ms, interval_ms, confidence = struct.unpack_from(_BEAT_FORMAT, data)
        s2_ms = s1_ms + systole_ms if systole_ms else None
        error_ms = data[-1] if len(data) > struct.calcsize(_BEAT_FORMAT) else None
        return Beat(s1_ms, s2_ms, interval_ms or None, _percent(confidence), error_ms)
    _, start_ms, length_ms, centi_bpm, confidence, reason = struct.unpack_from(_RATE_FORMAT, data)
    contact = tuple(data[struct.calcsize(_RATE_FORMAT) :])
    return Rate(start_ms, start_ms + length_ms, centi_bpm or None, _percent(confidence), reason, contact)


def _percent(confidence: int) -> "int | None":
    return None if confidence == _NO_CONFIDENCE else confidence
