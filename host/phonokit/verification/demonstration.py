"""The demo: a simulated wearer, a simulated device, and the proof that they agree with the reference."""

from collections.abc import Callable

import numpy as np

from phonokit.analysis.results import Window
from phonokit.recordings.wearer import simulate_wearer
from phonokit.verification.verifying import Verification, verify

_COURSE_BPM = (64, 66, 100, 138, 120, 88)  # Rest, a flight of stairs, recovery.


def demo(
    device: str = "sim:linux",
    *,
    seconds: float = 60,
    profile: str = "chest",
    seed: int = 0,
    on_rate: Callable[[Window, float | None], None] | None = None,
) -> Verification:
    """Verify a device on a wearer whose rate rises and falls. `on_rate` gets each of its rates, and the true one."""
    course_s = np.linspace(0, seconds, len(_COURSE_BPM))
    wearer = simulate_wearer(seconds, lambda t: float(np.interp(t, course_s, _COURSE_BPM)), profile=profile, seed=seed)

    def report(window: Window) -> None:
        if on_rate:
            on_rate(window, wearer.bpm(window.start_s, window.end_s))

    return verify(wearer.sound, device, rate=wearer.rate, profile=profile, on_rate=report)
