"""The tables of docs/reference/speed.md, and their targets: python benchmarks/speed.py

It needs the emulated board and the `bench` extra. `--record` also writes down the counts that CI guards.
"""

import json
import os
import sys
from collections.abc import Iterable
from importlib.util import find_spec

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # One core. NumPy reads these when it is imported.

from costs import counts, host, kernels, runtime
from phonokit.firmware.config_keys import KEYS
from phonokit_hil.cortex_m4 import ARCHITECTURE

CORE_PER_S = 64e6
MOST_MILLIONS = {
    "listening, 1 kHz, 152 KB": 4,
    "listening, 16 kHz I2S, 216 KB": 6,
    "listening, 1 kHz, viper, 164 KB": 10,
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def targets(costs: dict[str, runtime.Cost], against_c: dict[str, list[int]]) -> Iterable[tuple[str, float, float, str]]:
    """What, its figure, its limit, and their unit. Only speed-ups must be above theirs."""
    for name, (ours, theirs) in against_c.items():
        yield f"The {name} kernel's instructions, over plain C's", ours / theirs, 1, "x"
    for name, most in MOST_MILLIONS.items():
        yield f"Instructions a second: {name}", costs[name].per_s / 1e6, most, " M"
    longest_ms = 1000 * max(cost.longest for cost in costs.values()) / CORE_PER_S
    yield "The longest pause between two reads, at 64 M a second", longest_ms, int(KEYS["buffer_ms"].default) / 2, " ms"
    for rate in (1000, 4000):
        ours_s, theirs_s = host.hour(rate)
        yield (
            f"Speed-up over BioSPPy, an hour at {rate // 1000} kHz ({ours_s:.2f} s, {theirs_s:.0f} s)",
            theirs_s / ours_s,
            20,
            "x",
        )
    help_s, analyze_s = host.commands()
    yield "`phonokit --help`", help_s, 0.3, " s"
    yield "`phonokit analyze`, 30 s at 4 kHz", analyze_s, 1.5, " s"


def main(record: bool) -> bool:
    (costs, against_c), met = counts.measure(), True
    heading("What", "Measured", "Target")
    for name, figure, limit, unit in targets(costs, against_c):
        is_floor = name.startswith("Speed-up")
        met &= (meets := figure >= limit if is_floor else figure <= limit)
        target = f"at {'least' if is_floor else 'most'} {limit:g}{unit}"
        row(name, f"{figure:.3g}{unit}", target if meets else f"{target}: MISSED")
    heading("Runtime, heap", "Million instructions a second", "Heap in use, KB", "Longest pause, ms")
    for name, cost in costs.items():
        pause = f"{1000 * cost.longest / CORE_PER_S:.0f}" if cost.longest else ""
        row(name, f"{cost.per_s / 1e6:.2f}", f"{cost.heap_bytes / 1024:.0f}", pause)

    heading("Thousand instructions a second", "DSP, 1 kHz", "DSP, 16 kHz", "Viper, 1 kHz", "Viper, 16 kHz")
    profiles = [kernels.stages(build, rate) for build in (ARCHITECTURE, counts.VIPER) for rate in (1000, 16000)]
    for name in kernels.STAGES:
        row(name, *(f"{profile[name] / 1000:,.0f}" for profile in profiles))

    heading("`unet`", "ms")
    for name, ms in host.unet_latency().items():
        row(name, f"{ms:.2f}")

    found = counts.counts(costs, against_c)
    if record:
        counts.RECORD.write_text(json.dumps(found, indent=2) + "\n")
    for name, change in counts.rises(found).items():
        print(f"{name} rose by more than 5%: {change}")
    return met and not counts.rises(found)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--record"]):
        sys.exit(__doc__)
    if not find_spec("biosppy"):
        sys.exit('This needs BioSPPy: pip install ".[bench]"')
    sys.exit(0 if main(bool(sys.argv[1:])) else 1)
