"""What `stream` yields besides rates and beats, and each of them as JSON."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from phonokit.analysis.results import Beat, Heard, Window


@dataclass(frozen=True)
class Run:
    """Times count from here on. `started` is in UTC, by this computer's clock, and None for a run that is over."""

    run: str
    started: str | None


@dataclass(frozen=True)
class Level:
    """The peak and the clipping in the last second, and all the sound that the sensor has lost in this run."""

    time_s: float
    level_dbfs: float
    clipped_share: float
    lost_s: float


@dataclass(frozen=True)
class Pulse:
    """From the open Heart Rate service, which is all that a computer without the key gets."""

    time_s: float
    bpm: int | None
    contact: bool | None
    intervals_ms: tuple[float, ...]


@dataclass(frozen=True)
class Notice:
    """`kind` is disconnected, reconnected, missed, slow, recording, stopped, locked or unencrypted."""

    kind: str
    text: str


Reading = Window | Beat | Heard | Level | Run | Pulse | Notice


class LevelMessage(NamedTuple):
    """A LEVEL message."""

    boot: int
    run: int
    first: int
    sample: int
    rate_hz: int
    channels: int
    peak: int
    clips: int
    lost: int

    def level(self) -> Level:
        return Level(
            round((self.sample - self.first) / self.rate_hz, 3),
            round(20 * math.log10(max(self.peak, 1) / 32768), 1),
            round(min(1, self.clips / (self.rate_hz * self.channels)), 4),
            round(self.lost / self.rate_hz, 3),
        )


def to_json(reading: Reading) -> dict[str, Any]:
    """Only a rate and an early beat have "bpm"."""
    kind = "rate" if isinstance(reading, Window | Pulse) else type(reading).__name__.lower()
    return {"event": kind} | {name: value for name, value in asdict(reading).items() if (kind, name) != ("beat", "bpm")}
