"""The device library on the emulated Pico, with a Pico W's heap: python benchmarks/library.py RECORDING

The exit status is 1 if a target is missed.
"""

import sys
from contextlib import nullcontext

import phonokit
from costs import library
from costs.on_pico import MISS_CYCLES, PICO_W_SHORT_BYTES

SECONDS, LONGEST_HOLD_MS, LATEST_MS, LEAST_FREE_BYTES = 120, 50, 100, 50 * 1024


def main(recording: str) -> int:
    met = True
    for frozen in (False, True):
        with (
            library.frozen_into_the_pico() if frozen else nullcontext(),
            phonokit.emulate("pico", recording, blank=True, heap_short_by=PICO_W_SHORT_BYTES) as board,
        ):
            if not frozen:
                phonokit.install(board.port)
            heap = library.run(board.port, library.HEAP, library.belt_plan())
            print("frozen" if frozen else "installed", heap, flush=True)
            met &= heap["free"] >= LEAST_FREE_BYTES
    for seconds, eager, miss_cycles in ((SECONDS, False, 0), (30, True, 0), (30, True, MISS_CYCLES)):
        with phonokit.emulate("pico", recording, blank=True, miss_cycles=miss_cycles) as board:
            phonokit.install(board.port)
            found = library.watch_asyncio(board.port, seconds, eager)
        print(f"asyncio for {seconds} s, with {miss_cycles} cycles for a cache miss", found, flush=True)
        met &= not found["lost"] and found["late_ms"] <= LATEST_MS and found["held_ms"] <= LONGEST_HOLD_MS
    for method in ("track", "envelope"):
        print(method, "without viper", library.without_viper(method), flush=True)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
