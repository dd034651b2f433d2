"""Time, in the same form on every interpreter."""
# mypy: disable-error-code="attr-defined"

import time

TICKS_MASK = (1 << 30) - 1  # `ticks_us` wraps here.


def ticks_us() -> int:
    return int(time.ticks_us() if hasattr(time, "ticks_us") else time.monotonic_ns() // 1000) & TICKS_MASK


def sleep_ms(ms: int) -> None:
    if hasattr(time, "sleep_ms"):
        time.sleep_ms(ms)
    else:
        time.sleep(ms / 1000)
