"""Extreme sound at 1 kHz, for every method on every device."""

from collections.abc import Callable

import numpy as np

import phonokit


def square(period: int) -> np.ndarray:
    return np.where(np.arange(11_000) // (period // 2) % 2, 32767, -32768).astype(np.int16)


def with_gaps() -> np.ndarray:
    sound = phonokit.simulate_wearer(14).sound / 32768
    sound[3000] = sound[6100:7345] = np.nan
    return sound


SIGNALS: dict[str, Callable[[], np.ndarray]] = {
    "silence": lambda: np.zeros(11_000),
    "slow square": lambda: square(800),
    "square in the heart's band": lambda: square(26),
    "square at Nyquist": lambda: square(2),
    "noise": lambda: np.random.default_rng(0).integers(-32768, 32768, 11_000).astype(np.int16),
    "gaps": with_gaps,
    "one sample": lambda: np.ones(1),
    "nothing": lambda: np.zeros(0),
}
