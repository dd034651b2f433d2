"""The instruction counts that CI guards. `speed.py --record` writes them down."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from costs import kernels, runtime
from phonokit_hil.cortex_m4 import ARCHITECTURE
from phonokit_hil.firmware import firmware

RECORD = Path(__file__).with_name("counts.json")
MOST_RISE = 1.05
VIPER = "armv6m"

CASES: dict[str, Callable[[], runtime.Cost]] = {
    "listening, 1 kHz, 152 KB": partial(runtime.listening, 1000, ARCHITECTURE, 152),
    "listening, 1 kHz, 256 KB": partial(runtime.listening, 1000, ARCHITECTURE, 256),
    "listening, 16 kHz I2S, 216 KB": partial(runtime.listening, 16000, ARCHITECTURE, 216),
    "listening, 16 kHz I2S, 300 KB": partial(runtime.listening, 16000, ARCHITECTURE, 300),
    "listening, 1 kHz, viper, 164 KB": partial(runtime.listening, 1000, VIPER, 164),
    "listening, 16 kHz I2S, viper, 216 KB": partial(runtime.listening, 16000, VIPER, 216),
    "verify, 1 kHz, 132 KB": partial(runtime.replayed, 1000, ARCHITECTURE, 132),
    "verify, 16 kHz, 272 KB": partial(runtime.replayed, 16000, ARCHITECTURE, 272),
    "verify, 1 kHz, viper, 132 KB": partial(runtime.replayed, 1000, VIPER, 132),
}


def measure() -> tuple[dict[str, runtime.Cost], dict[str, list[int]]]:
    """Listening boards mostly sleep, so they all run at once."""
    firmware()
    with ThreadPoolExecutor(len(CASES)) as pool:
        costs = dict(zip(CASES, pool.map(lambda case: case(), CASES.values()), strict=True))
    return costs, kernels.against_c()


def counts(costs: dict[str, runtime.Cost], against_c: dict[str, list[int]]) -> dict[str, int]:
    found = {name: cost.per_s for name, cost in costs.items()} | {name: both[0] for name, both in against_c.items()}
    return {name: int(round(count, -3)) for name, count in found.items()}


def rises(found: dict[str, int]) -> dict[str, str]:
    """Those that are over 5% above their record."""
    recorded = json.loads(RECORD.read_text())
    return {
        name: f"{recorded[name]:,} -> {found[name]:,}" for name in found if found[name] > MOST_RISE * recorded[name]
    }
