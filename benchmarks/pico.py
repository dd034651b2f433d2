"""The README's set-up on the emulated Pico: python benchmarks/pico.py RECORDING [CASE...]

Each case flashes a blank board with the profile `belt`, and measures it. Then the board listens for ten minutes with
the sound logged. The exit status is 1 if a sample is lost or the start takes 3 s, and stray DMA ends the emulator.
"""

import sys
import tempfile
from pathlib import Path

import phonokit
from costs.on_pico import MISS_CYCLES, PICO_W_SHORT_BYTES, start_seconds, wait, wear
from phonokit.firmware.config_keys import Values
from phonokit_hil.pico import Pico

SECONDS, FEWEST_ERASES, LATEST_START_S = 600, 50, 3
# Each case's changes to the configuration, its emulator's options, and whether it then listens for ten minutes.
CASES: dict[str, tuple[Values, dict[str, int], bool]] = {
    "i2s": ({}, {}, True),
    "adc": ({"sensor": "adc"}, {}, True),
    "two": ({"channels": "heart,heart"}, {}, True),
    "cache": ({}, {"miss_cycles": MISS_CYCLES}, False),
    "pico-w": ({}, {"heap_short_by": PICO_W_SHORT_BYTES}, False),
}


def measure(recording: str, name: str, folder: Path) -> bool:
    changes, options, runs_a_night = CASES[name]
    with phonokit.emulate("pico", recording, blank=True, tap=folder / "tap", **options) as board:  # type: ignore[arg-type]
        assert isinstance(board, Pico)
        phonokit.flash(board.port, {"profile": "belt"} | changes)
        start_s = start_seconds(board)
        wait(board, 10)
        spent, info = wait(board, 30), phonokit.info(board.port)
        print(
            f"{name}: starts in {start_s:.1f} s; {spent.cycles / spent.seconds / 1e6:.1f} million cycles a second; "
            f"load {info.busy_share:.0%}; {(info.heap_bytes or 0) / 1024:.0f} KB of heap in use",
            flush=True,
        )
        if not runs_a_night:
            return start_s < LATEST_START_S
        phonokit.configure(board.port, {"log": "sound"})
        night = wear(board, folder / "tap", folder / "night", SECONDS + 15)  # The log lags a little.
    print(f"{name}: {night}", flush=True)
    whole = night.same_sound and night.same_rates and not night.lost_s and not night.restarts
    return whole and night.seconds >= SECONDS and night.erases >= FEWEST_ERASES and start_s < LATEST_START_S


def main(recording: str, *names: str) -> int:
    met = True
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            met &= measure(recording, name, Path(folder))
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 1 else __doc__)
