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
    "listening, 1 kHz, 128 KB": partial(runtime.listening, 1000, ARCHITECTURE, 128),
    "listening, 1 kHz, 192 KB": partial(runtime.listening, 1000, ARCHITECTURE, 192),
    "listening, 16 kHz I2S, 192 KB": partial(runtime.listening, 16000, ARCHITECTURE, 192),
    "listening, 16 kHz I2S, 240 KB": partial(runtime.listening, 16000, ARCHITECTURE, 240),
    "listening, 1 kHz, viper, 140 KB": partial(runtime.listening, 1000, VIPER, 140),
    "listening, 16 kHz I2S, viper, 192 KB": partial(runtime.listening, 16000, VIPER, 192),
    "verify, 1 kHz, 112 KB": partial(runtime.replayed, 1000, ARCHITECTURE, 112),
    "verify, 16 kHz, 192 KB": partial(runtime.replayed, 16000, ARCHITECTURE, 192),
    "verify, 1 kHz, viper, 112 KB": partial(runtime.replayed, 1000, VIPER, 112),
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
