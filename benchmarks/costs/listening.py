"""What the benchmark listens to: a fast heart in as much noise, since more candidate peaks cost more."""

import phonokit

SECONDS = 20


def wearer(rate: int, seconds: float = SECONDS, seed: int = 0) -> phonokit.Wearer:
    return phonokit.simulate_wearer(seconds, 100, rate=rate, snr_db=0, seed=seed)
