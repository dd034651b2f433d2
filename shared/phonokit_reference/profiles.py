"""The wearables that phonokit knows. A new one is one line in `PROFILES`."""

from dataclasses import dataclass

from phonokit_core.errors import PhonokitError

R_TO_S1_S = 0.07  # Where only an ECG marks a beat, the middle of S1 is taken to be this long after the R peak.
SENSOR_RATES_HZ = (1000, 2000, 2205, 4000, 8000, 16000, 22050)  # What a device's own resampler takes.


@dataclass(frozen=True)
class Profile:
    """A wearable. Sound at any sensor rate is taken as it is; other rates are first resampled to `rate_hz`."""

    name: str
    rate_hz: int
    bits: int
    band_hz: tuple[int, int]  # Where most of the heart sounds' energy lies at this site.
    max_channels: int | None = None
    sealed: bool = False  # The microphone listens in a closed cavity, so a leak can be told from its spectrum.
    track_model: str = "track"  # The shipped model that `track` uses here.


PROFILES = {
    profile.name: profile
    for profile in (
        Profile("chest", 1000, 16, (20, 150), track_model="track-chest"),
        Profile("belt", 4000, 16, (15, 100)),
        Profile("neck", 2205, 10, (15, 40)),
        Profile("earbud", 1000, 16, (15, 55), max_channels=2, sealed=True),
        Profile("vest", 2000, 16, (20, 150), max_channels=8, track_model="track-chest"),
    )
}


def find_profile(name: str) -> Profile:
    if name not in PROFILES:
        raise PhonokitError(f"There is no profile '{name}'. Choose one of {', '.join(PROFILES)}.")
    return PROFILES[name]
