"""What a `HeartMonitor` reports, in the units that `phonokit analyze` uses for the same figures."""

from phonokit_core import events


class Event:
    """One thing that a monitor reports. Its `kind` says which other attributes it has.

    | `kind` | Attributes |
    |---|---|
    | `rate` | `start_ms`, `end_ms`, `bpm`, `confidence`, `contact`; `bpm` is None if there is a `reason` |
    | `beat` | `s1_ms`, `s2_ms`, `interval_ms`, `confidence`, `trusted`, `timing_error_ms` |
    | `heard` | `s1_ms`, and a provisional `bpm` or None |
    | `r_peak` | `time_ms`, `interval_ms` |
    | `sound` | `samples` |
    | `scores` | `start_ms`, `end_ms`, `channel`, `scores`, `reason` |
    """

    def __init__(self, found: "events.Event") -> None:
        if isinstance(found, events.Rate):
            self.kind, self.start_ms, self.end_ms = "rate", found.start_ms, found.end_ms
            self.bpm, self.confidence = _divide(found.centi_bpm, 100), _divide(found.confidence, 100)
            self.reason = events.STATE_NAMES[found.reason] if found.reason else None
            self.contact = tuple([events.STATE_NAMES[state] for state in found.contact])
        elif isinstance(found, events.Beat):
            self.kind, self.s1_ms, self.s2_ms, self.interval_ms = "beat", found.s1_ms, found.s2_ms, found.interval_ms
            self.confidence, self.timing_error_ms = _divide(found.confidence, 100), found.timing_error_ms
            self.trusted = found.confidence is None or found.confidence >= events.TRUSTED_PERCENT
        elif isinstance(found, events.Heard):
            self.kind, self.s1_ms, self.bpm = "heard", found.s1_ms, _divide(found.centi_bpm, 100)
        elif isinstance(found, events.RPeak):
            self.kind, self.time_ms, self.interval_ms = "r_peak", found.time_ms, found.interval_ms
        elif isinstance(found, events.Sound):
            self.kind, self.samples = "sound", found.samples
        else:
            self.kind, self.start_ms, self.end_ms, self.channel = "scores", found.start_ms, found.end_ms, found.channel
            self.reason = events.STATE_NAMES[found.reason] if found.reason else None
            self.scores = tuple([_divide(score, 10_000) for score in found.scores])

    def __repr__(self) -> str:
        fields = sorted(self.__dict__.items())
        return self.kind + "(" + ", ".join([f"{name}={value!r}" for name, value in fields if name != "kind"]) + ")"


def _divide(value: "int | None", by: int) -> "float | None":
    if value is None:
        return None
    try:
        return value / by
    except TypeError:  # This firmware has no floating point.
        return (value + by // 2) // by
